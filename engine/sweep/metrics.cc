#include "engine/sweep/metrics.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <nlohmann/json.hpp>

#include "engine/base/error.h"

namespace shieldsmith {

static_assert(std::ranges::is_sorted(kMetrics, {}, &MetricInfo::metric) &&
                  static_cast<size_t>(kMetrics.back().metric) + 1 == kMetrics.size(),
              "the list of metrics must follow the enum");

#define SHIELDSMITH_METRIC(describe) MetricInfo describe();
#include "engine/sweep/metrics/metrics.inc"
#undef SHIELDSMITH_METRIC

const std::vector<MetricInfo>& AllMetrics() {
  static const std::vector<MetricInfo> kAll = [] {
    std::vector<MetricInfo> all(kMetrics.begin(), kMetrics.end());
#define SHIELDSMITH_METRIC(describe) all.push_back(describe());
#include "engine/sweep/metrics/metrics.inc"
#undef SHIELDSMITH_METRIC
    for (size_t i = 0; i < all.size(); ++i) all[i].metric = static_cast<Metric>(i);
    return all;
  }();
  return kAll;
}

bool IsReservedName(std::string_view name) {
  constexpr auto kOthers = std::to_array<std::string_view>(
      {"world", "arm", "seed", "iteration", "done", "sources", "risk", "best_return_at_risk",
       "over_risk", "seeds_over_risk", "poor_return", "learned", "locked_out", "world_tiles",
       "world_has_goal", "world_least_risk", "world_best_return"});
  return std::ranges::count(kOthers, name) > 0 ||
         std::ranges::count(AllMetrics(), name, &MetricInfo::name) > 0;
}

std::string EncodeRecords(std::span<const RunRecord> records) {
  nlohmann::json all = nlohmann::json::array();
  for (const RunRecord& record : records) {
    all.push_back(nlohmann::json::array(
        {record.run, record.iterations, record.values, record.warnings, record.recorded,
         nlohmann::json::binary({record.learned.begin(), record.learned.end()})}));
  }
  std::string bytes;
  nlohmann::json::to_cbor(all, bytes);
  return bytes;
}

std::vector<RunRecord> DecodeRecords(std::string_view bytes) {
  std::vector<RunRecord> records;
  for (const nlohmann::json& fields : nlohmann::json::from_cbor(bytes)) {
    RunRecord& record = records.emplace_back(fields.at(0), fields.at(1));
    if (fields.at(2).size() != record.values.size()) {
      throw InputError("a worker has another version of shieldsmith");
    }
    fields.at(2).get_to(record.values);
    fields.at(3).get_to(record.warnings);
    fields.at(4).get_to(record.recorded);
    record.learned.assign(fields.at(5).get_binary().begin(), fields.at(5).get_binary().end());
  }
  return records;
}

size_t RunRecord::KnownMetricCount() const {
  // How many metrics even the oldest files have.
  constexpr auto kFirstMetrics = static_cast<size_t>(Metric::kCertifiedRisk);
  const auto is_nan = [](double value) { return std::isnan(value); };
  size_t count = AllMetrics().size();
  while (count > kFirstMetrics &&
         std::ranges::all_of((*this)[AllMetrics()[count - 1].metric], is_nan)) {
    --count;
  }
  return count;
}

bool RunRecord::HasSameResults(const RunRecord& other) const {
  const auto is_same = [](double a, double b) {
    return std::isnan(a) ? std::isnan(b) : std::bit_cast<uint64_t>(a) == std::bit_cast<uint64_t>(b);
  };
  const size_t count = std::min(KnownMetricCount(), other.KnownMetricCount());
  return std::ranges::all_of(std::span(AllMetrics()).first(count), [&](const MetricInfo& info) {
    return info.IsTime() || std::ranges::equal((*this)[info.metric], other[info.metric], is_same);
  });
}

}  // namespace shieldsmith

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <map>
#include <numeric>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "engine/base/csv.h"
#include "engine/base/names.h"
#include "engine/base/text.h"
#include "engine/world/table_file.h"
#include "kernels/stop.h"
#include "kernels/tables.h"

namespace shieldsmith {
namespace {

// Interns a table's states or actions. 3 and 3.0 are one name, as pandas may write either.
class TableNames {
 public:
  uint32_t Intern(std::string_view name) {
    const uint32_t spelling = spellings_.Intern(name);
    if (spelling == ids_.size()) ids_.push_back(canonical_.Intern(CanonicalName(name)));
    return ids_[spelling];
  }

  uint32_t Size() const { return canonical_.Size(); }

  // The names as the table spells them, or all normalised if it spells one name in two ways.
  const std::vector<std::string>& List() const {
    return (spellings_.Size() == Size() ? spellings_ : canonical_).List();
  }

 private:
  Names spellings_;
  Names canonical_;
  std::vector<uint32_t> ids_;  // per spelling: the id of its canonical name
};

// Probabilities may miss 1 by this much, as thirds do at 0.333. More suggests a missing row.
constexpr double kLargestSumError = 1.001e-3;
constexpr double kSumErrorWorthAWarning = 1e-6;

struct TableColumns {
  explicit TableColumns(const CsvReader& csv)
      : state(csv.Find({"state"})),
        action(csv.Find({"action"})),
        next_state(csv.Find({"next_state", "nextstate"})),
        probability(csv.Find({"probability", "prob"})),
        reward(csv.Find({"reward", "rewards"})),
        terminal(csv.Find({"terminal", "terminated", "done"})),
        label(csv.Find({"label", "labels"})),
        observation(csv.Find({"observation"})) {}

  bool AreEnough() const { return state && action && next_state && probability; }

  CsvReader::Column state, action, next_state, probability, reward, terminal, label, observation;
};

bool HasTableColumns(const CsvReader& csv) { return TableColumns(csv).AreEnough(); }

std::vector<WorldSetting> SettingsIn(const std::vector<CsvReader::Comment>& comments) {
  std::vector<WorldSetting> settings;
  for (const auto& [text, line] : comments) {
    const size_t equals = text.find('=');
    const std::string key = Lowercase(Trim(std::string_view(text).substr(0, equals)));
    if (equals == std::string::npos || key.empty() || !std::ranges::all_of(key, IsWordByte)) {
      continue;
    }
    settings.push_back({key, std::string(Trim(std::string_view(text).substr(equals + 1))), line});
  }
  return settings;
}

// Sorts `names`, and returns the new index of each original name.
template <typename Precedes>
std::vector<uint32_t> SortNames(std::vector<std::string>& names, Precedes precedes) {
  std::vector<uint32_t> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, precedes, [&](uint32_t i) -> const auto& { return names[i]; });
  std::vector<uint32_t> places(names.size());
  std::vector<std::string> sorted;
  sorted.reserve(names.size());
  for (const uint32_t i : order) {
    places[i] = static_cast<uint32_t>(sorted.size());
    sorted.push_back(std::move(names[i]));
  }
  names = std::move(sorted);
  return places;
}

bool PrecedesNaturally(const std::string& a, const std::string& b) {
  return strverscmp(a.c_str(), b.c_str()) < 0;
}

class TableParser {
 public:
  explicit TableParser(const TextFile& file) : file_(file), csv_(file, HasTableColumns) {}

  World Parse() && {
    if (!csv_.HasHeader()) {
      throw InputError(file_.At(1),
                       "no row names the columns state, action, next_state and probability");
    }
    ReadRows();
    world_.settings = SettingsIn(csv_.Comments());
    SortRows();
    AddStarts();
    AddStates();
    CheckArrivals();
    return std::move(world_);
  }

 private:
  struct Row {
    uint32_t state = 0;
    uint32_t action = 0;
    uint32_t target = 0;
    uint32_t line = 0;
    double probability = 0;
    Effect effect{};
    uint32_t observation = 0;

    auto Outcome() const {
      return std::tie(state, action, target, effect.label, effect.is_terminal, effect.reward);
    }
  };

  [[noreturn]] void Fail(size_t line, const std::string& cause) const {
    throw InputError(file_.At(line), cause);
  }

  void ReadRows() {
    const TableColumns columns(csv_);
    const size_t header_line = csv_.Line();
    WarnOfUnusedColumns(columns);
    if (columns.observation) world_.observations.emplace();
    while (csv_.NextRow()) {
      kernels::ThrowIfStopped();
      ReadRow(columns);
    }
    if (const auto ambiguity =
            csv_.MarksOfNumbers().FindAmbiguity()) {  // a warning, so stored tables still open
      world_.warnings.push_back(fmt::format("line {}: {}. It is read as a decimal mark",
                                            ambiguity->line, ambiguity->cause));
    }
    if (rows_.empty()) Fail(header_line, "the table has no row with a state and an action");
    if (start_rows_.empty()) {
      Fail(header_line,
           "the table has no start; add a row with no state and no action, whose "
           "next_state is the start and whose probability is 1");
    }
  }

  // Warns of unknown columns, as a misspelt "terminal" or "label" would silently change the world.
  void WarnOfUnusedColumns(const TableColumns& c) {
    if (c.reward && c.terminal && c.label) return;
    const std::array used{c.state,  c.action,   c.next_state, c.probability,
                          c.reward, c.terminal, c.label,      c.observation};
    for (size_t i = 0; i < csv_.Header().size(); ++i) {
      if (csv_.Header()[i].empty() || std::ranges::count(used, i) > 0) continue;
      world_.warnings.push_back(fmt::format("the column {} is ignored; rename it if it is the {}",
                                            Quoted(csv_.Header()[i]),
                                            !c.label      ? "label"
                                            : !c.terminal ? "column terminal"
                                                          : "reward"));
    }
  }

  void ReadRow(const TableColumns& columns) {
    const std::string_view state = csv_.Text(columns.state);
    const std::string_view action = csv_.Text(columns.action);
    const std::optional<double> probability = csv_.Number(columns.probability);
    if (csv_.Text(columns.next_state).empty()) csv_.Fail("this row has no next_state");
    if (state.empty() != action.empty()) {
      csv_.Fail("a row needs both a state and an action, or neither if it is a start");
    }
    if (!probability || *probability < 0 || *probability > 1 + kLargestSumError) {
      csv_.Fail("the probability must be a number from 0 to 1, not " +
                Quoted(csv_.Text(columns.probability)));
    }
    Row row{.line = static_cast<uint32_t>(csv_.Line()),
            .probability = *probability,
            .effect = {csv_.Number(columns.reward).value_or(0), 0, csv_.Truth(columns.terminal)}};
    if (std::abs(row.effect.reward) > kMaxReward) {
      csv_.Fail(fmt::format("the reward is over the limit of {:g}", kMaxReward));
    }
    if (row.probability > 0) {
      row.target = states_.Intern(NameIn(columns.next_state));
      row.effect.label = labels_.Intern(NameIn(columns.label));
      if (columns.observation) row.observation = ObservationIn(columns.observation, row);
    }
    if (state.empty()) return AddStartRow(row);
    row.state = states_.Intern(NameIn(columns.state));
    row.action = actions_.Intern(NameIn(columns.action));
    rows_.push_back(row);
    CheckSize();
  }

  uint32_t ObservationIn(CsvReader::Column column, const Row& row) {
    const std::string_view name = csv_.Text(column);
    if (name.empty() && !row.effect.is_terminal && !std::exchange(has_blank_observation_, true)) {
      world_.warnings.push_back(fmt::format(
          "line {}: the observation is blank, so the agent sees '_' there, and not the state",
          row.line));
    }
    return observations_.Intern(name.empty() ? "_" : name);
  }

  std::string_view NameIn(CsvReader::Column column) const {
    const std::string_view name = csv_.Text(column);
    if (std::ranges::any_of(name, [](unsigned char c) { return c < ' '; })) {
      csv_.Fail("the name " + Quoted(name) + " has a line break or another control character");
    }
    return name;
  }

  void AddStartRow(const Row& row) {
    if (row.effect.reward != 0 || row.effect.is_terminal) {
      csv_.Fail("a start cannot pay a reward or end the episode");
    }
    start_rows_.push_back(row);
  }

  void CheckSize() const {
    if (actions_.Size() > kernels::kMaxActions) {
      csv_.Fail(fmt::format("more than the limit of {} actions", kernels::kMaxActions));
    }
    if (states_.Size() > kMaxWorldStates) {
      csv_.Fail(fmt::format("more than the limit of {} states", kMaxWorldStates));
    }
  }

  // Sorts names and rows, so that only the actions' numbers can depend on the order of the file.
  void SortRows() {
    world_.state_names = states_.List();
    world_.labels = labels_.List();
    world_.actions = actions_.List();
    const bool are_numbers = std::ranges::all_of(
        world_.actions, [](const std::string& name) { return ParseNumber(name).has_value(); });
    const std::vector<uint32_t> states = SortNames(world_.state_names, PrecedesNaturally);
    const std::vector<uint32_t> labels = SortNames(world_.labels, PrecedesNaturally);
    std::vector<uint32_t> observations{0};
    if (world_.observations) {
      world_.observations->names = observations_.List();
      observations = SortNames(world_.observations->names, PrecedesNaturally);
    }
    const std::vector<uint32_t> actions =
        SortNames(world_.actions, [&](const std::string& a, const std::string& b) {
          return are_numbers && ParseNumber(a) < ParseNumber(b);
        });
    for (std::vector<Row>* rows : {&rows_, &start_rows_}) {
      for (Row& row : *rows) {
        if (rows == &rows_) {
          row.state = states[row.state];
          row.action = actions[row.action];
        }
        if (row.probability == 0) continue;
        row.target = states[row.target];
        row.effect.label = labels[row.effect.label];
        row.observation = observations[row.observation];
      }
      std::ranges::stable_sort(*rows, {}, &Row::Outcome);
    }
  }

  // Calls `add(row, probability)` for each distinct outcome, with probabilities that add up to 1.
  template <typename Describe, typename Add>
  void Distribute(std::span<const Row> rows, Describe describe, Add add) {
    double sum = 0;
    for (const Row& row : rows) sum += row.probability;
    if (const double error = std::abs(sum - 1); error > kSumErrorWorthAWarning) {
      const size_t line = std::ranges::min(rows, {}, &Row::line).line;
      const std::string fault =
          fmt::format("the probabilities of {} add up to {:.6g}", describe(), sum);
      if (error > kLargestSumError) Fail(line, fault + ", not to 1");
      if (!std::exchange(has_rescaled_, true)) {
        world_.warnings.push_back(fmt::format(
            "line {}: {}, so they and their like are rescaled; write more digits, or fractions",
            line, fault));
      }
    }
    double probability = 0;
    for (size_t i = 0, first = 0; i < rows.size(); ++i) {
      probability += rows[i].probability;
      if (i + 1 < rows.size() && rows[i + 1].Outcome() == rows[i].Outcome()) continue;
      if (probability > 0) {
        AddObservations(rows.subspan(first, i + 1 - first), probability);
        add(rows[i], std::exchange(probability, 0) / sum);
      }
      first = i + 1;
    }
  }

  // `rows` have one outcome, whose probability is `total`.
  void AddObservations(std::span<const Row> rows, double total) {
    if (!world_.observations) return;
    std::map<uint32_t, double> chances;
    for (const Row& row : rows) {
      if (row.probability > 0) chances[row.observation] += row.probability / total;
    }
    std::ranges::copy(chances, std::back_inserter(world_.observations->chances));
    world_.observations->first.push_back(world_.observations->chances.size());
  }

  void AddStarts() {
    Distribute(
        start_rows_, [] { return "the starts"; },
        [&](const Row& row, double probability) {
          if (!world_.starts.empty() && world_.starts.back().state == row.target) {
            Fail(row.line,
                 "the start " + Quoted(world_.state_names[row.target]) + " has two labels");
          }
          world_.starts.push_back({row.target, row.effect.label, probability});
        });
  }

  void AddStates() {
    auto first = rows_.begin();
    for (uint32_t state = 0; state < world_.VisibleStateCount(); ++state) {
      while (first != rows_.end() && first->state == state) {
        const auto end = std::find_if(first, rows_.end(), [&](const Row& row) {
          return row.state != state || row.action != first->action;
        });
        AddChoice({std::exchange(first, end), end});
      }
      world_.graph.EndState();
    }
  }

  void AddChoice(std::span<const Row> rows) {
    const Row& first = rows.front();
    Distribute(
        rows,
        [&] {
          return fmt::format("action {} in state {}", Quoted(world_.actions[first.action]),
                             Quoted(world_.state_names[first.state]));
        },
        [&](const Row& row, double probability) {
          world_.graph.AddEdge(row.target, probability);
          world_.effects.push_back(row.effect);
        });
    world_.graph.EndChoice();
    world_.choice_action.push_back(first.action);
  }

  void CheckArrivals() const {
    const Row* earliest = nullptr;
    for (const std::vector<Row>* rows : {&rows_, &start_rows_}) {
      for (const Row& row : *rows) {
        const bool is_stranded = row.probability > 0 && !row.effect.is_terminal &&
                                 world_.graph.Choices(row.target).empty();
        if (is_stranded && (earliest == nullptr || row.line < earliest->line)) earliest = &row;
      }
    }
    if (earliest == nullptr) return;
    Fail(earliest->line, "the state " + Quoted(world_.state_names[earliest->target]) +
                             " is undefined: it has no rows, and this outcome is not terminal");
  }

  const TextFile& file_;
  CsvReader csv_;
  TableNames states_;
  TableNames actions_;
  TableNames observations_;
  Names labels_;
  std::vector<Row> rows_;
  std::vector<Row> start_rows_;
  bool has_rescaled_ = false;
  bool has_blank_observation_ = false;
  World world_;
};

}  // namespace

bool IsTable(const TextFile& file) { return CsvReader(file, HasTableColumns).HasHeader(); }

bool HasObservationColumn(const TextFile& file) {
  const CsvReader csv(file, HasTableColumns);
  return csv.HasHeader() && TableColumns(csv).observation;
}

World ParseTable(const TextFile& file) { return TableParser(file).Parse(); }

std::vector<WorldSetting> TableSettings(const TextFile& file) {
  CsvReader csv(file, HasTableColumns);
  if (!csv.HasHeader()) return {};
  while (csv.NextRow()) continue;
  return SettingsIn(csv.Comments());
}

std::vector<CsvReader::Comment> TableRemarks(const TextFile& file) {
  CsvReader csv(file, HasTableColumns);
  if (!csv.HasHeader()) return {};
  std::vector<CsvReader::Comment> remarks;
  std::string_view rest = file.text;
  for (size_t line = 1; line < csv.Line(); ++line) {
    const size_t end = rest.find('\n');
    if (!std::ranges::binary_search(csv.Comments(), line, {}, &CsvReader::Comment::line)) {
      remarks.push_back({std::string(rest.substr(0, end)), line});
    }
    rest.remove_prefix(end + 1);
  }
  while (csv.NextRow()) continue;
  for (const CsvReader::Comment& comment : csv.Comments()) {
    if (SettingsIn({comment}).empty()) remarks.push_back(comment);
  }
  return remarks;
}

}  // namespace shieldsmith

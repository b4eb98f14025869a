#include "engine/formats/table_header.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <set>
#include <unordered_map>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"

namespace shieldsmith {
namespace {

// A step log's header is sought in this many rows, as a title or comments may stand above it.
constexpr int kRowsSearchedForHeader = 20;

struct NamesOfRole {
  ColumnRole role;
  std::string_view usual;      // matched by letters alone, so "Episode ID" and "obs_3" fit
  std::string_view others;     // used only if no column has one of the usual names
  std::string_view symbols{};  // short names such as "s" and "a", matched exactly
};

constexpr std::array<NamesOfRole, 11> kNamesOfRoles{{
    {ColumnRole::kEpisode, "episode episodeid ep trace traceid trajectory trajectoryid",
     "episodes epsid epid episodeindex episodeidx episodenumber traj trajid"},
    {ColumnRole::kStep, "step stepid timestep t", "steps timesteps stepindex stepidx episodestep"},
    {ColumnRole::kAction, "action act input", "actions acts", "a a_t at"},
    {ColumnRole::kObservation, "observation obs state output", "observations states", "s s_t st o"},
    {ColumnRole::kNextObservation,
     "nextobservation nextobs nextstate observationnext obsnext statenext",
     "nextobservations nextstates newobs newobservation newstate obstp",
     "sp s' s2 s_ ns s_next next_s snext s_prime sprime s_t+1 s_tp1 o2"},
    {ColumnRole::kLabel, "label labels", "infolabel infoslabel"},
    {ColumnRole::kTerminal, "terminal terminated",
     "terminals terminateds termination terminations isterminal"},
    {ColumnRole::kDone, "done", "dones isdone islast episodeterminals", "d"},
    {ColumnRole::kTruncated,
     "truncated truncateds truncation truncations trunc istruncated timeout timeouts timedout "
     "timelimittruncated infotimelimittruncated infostimelimittruncated",
     ""},
    {ColumnRole::kActionMask, "actionmask actionmasks infoactionmask infosactionmask",
     "mask masks legalactions validactions availactions availableactions"},
    {ColumnRole::kIgnored, "reward rewards time timestamp index id", "", "r"},
}};

constexpr std::array<NamesOfRole, 7> kNamesOfMeasures{{
    {ColumnRole::kReward, "reward rewards", "rew rews", "r r_t"},
    {ColumnRole::kViolation,
     "violation violations violated isviolation infoviolation infosviolation", ""},
    {ColumnRole::kCost, "cost costs infocost infoscost", ""},
    {ColumnRole::kEnvironment,
     "env envs envid envids envidx envindex envnum envnumber envno envrank environment "
     "environmentid environmentindex infoenvid vectorindex worker workerid workeridx workerindex "
     "actorid",
     ""},
    {ColumnRole::kSeed, "seed seeds envseed episodeseed resetseed", ""},
    {ColumnRole::kLength, "length episodelength episodelen eplength eplen numsteps nsteps", "",
     "l"},
    {ColumnRole::kTakenAction,
     "takenaction actiontaken infoaction infosaction executedaction actionexecuted appliedaction "
     "actualaction safeaction shieldedaction shieldaction correctedaction",
     ""},
}};

enum class NameKind { kUsual, kOther, kSymbol };

class RolesByName {
 public:
  explicit RolesByName(std::span<const NamesOfRole> names) {
    for (const auto& [role, usual, others, symbols] : names) {
      const std::array lists{usual, others, symbols};
      for (size_t i = 0; i < lists.size(); ++i) {
        for (const std::string_view word : Split(lists[i], " ")) roles_[i][word] = role;
        roles_[i].erase("");
      }
    }
  }

  ColumnRole Find(NameKind kind, std::string_view name) const {
    std::string key = Lowercase(Trim(name));
    if (kind != NameKind::kSymbol) std::erase_if(key, [](char c) { return !IsLetter(c); });
    const auto& roles = roles_[static_cast<size_t>(kind)];
    const auto found = roles.find(key);
    return found == roles.end() ? ColumnRole::kUnknown : found->second;
  }

 private:
  std::array<std::unordered_map<std::string_view, ColumnRole>, 3> roles_;  // indexed by NameKind
};

ColumnRole RoleAmong(NameKind kind, std::string_view name) {
  static const RolesByName kRoles(kNamesOfRoles);
  return kRoles.Find(kind, name);
}

ColumnRole MeasureAmong(NameKind kind, std::string_view name) {
  static const RolesByName kMeasures(kNamesOfMeasures);
  return kMeasures.Find(kind, name);
}

// The role of a column such as `cost.speed`, which pandas makes from a dict of costs or violations.
std::optional<ColumnRole> RoleOfEntry(std::string_view name,
                                      const std::vector<std::string>& names) {
  const std::string_view object = name.substr(0, name.rfind('.'));
  const std::optional<ColumnRole> role = RoleOfReport(object);
  return role && std::ranges::count(names, object) == 0 ? role : std::nullopt;
}

bool HasRole(const TableHeader& header, ColumnRole role) {
  return std::ranges::count(header.roles, role) > 0;
}

// Assigns roles to unassigned columns by names of `kind`. A column whose role is taken is ignored.
void AddRoles(NameKind kind, const ColumnNames& columns, TableHeader& header) {
  const std::set<ColumnRole> taken(header.roles.begin(), header.roles.end());
  for (size_t column = 0; column < header.roles.size(); ++column) {
    if (header.roles[column] != ColumnRole::kUnknown) continue;
    const ColumnRole role = RoleAmong(kind, header.names[column]);
    if (role == ColumnRole::kUnknown) continue;
    const bool yields = columns.contains(role) || taken.contains(role);
    header.roles[column] = yields ? ColumnRole::kIgnored : role;
  }
}

// The indices of the columns that the user named as `given` ("x" or "x+y"). Nullopt if one is
// absent.
std::optional<std::vector<size_t>> ColumnsNamed(const std::string& given, ColumnRole role,
                                                const std::vector<std::string>& names) {
  const auto find = [&](std::string_view wanted) -> size_t {
    const auto is_it = [&](auto& name) { return Lowercase(Trim(name)) == Lowercase(wanted); };
    return std::ranges::find_if(names, is_it) - names.begin();
  };
  std::vector<size_t> found;
  if (given.empty()) return found;
  if (find(given) < names.size()) return std::vector{find(given)};
  if (!MayTakeSeveralColumns(role)) return std::nullopt;
  for (const std::string_view part : Split(given, "+")) {
    if (found.emplace_back(find(part)) == names.size()) return std::nullopt;
  }
  return found;
}

bool NamesATransition(const TableHeader& header) {
  using enum ColumnRole;
  return HasRole(header, kObservation) && HasRole(header, kAction) &&
         HasRole(header, kNextObservation);
}

bool MarksStops(const TableHeader& header) {
  using enum ColumnRole;
  return std::ranges::any_of(std::array{kTerminal, kDone, kTruncated, kStep},
                             [&](ColumnRole role) { return HasRole(header, role); });
}

TableHeader AsHeader(const TableRow& row, const ColumnNames& columns = {}) {
  using enum ColumnRole;
  TableHeader header{.names = {row.cells.begin(), row.cells.end()},
                     .roles = std::vector(row.cells.size(), kUnknown),
                     .line = row.line,
                     .is_step_log = false};
  const auto has = [&](ColumnRole role) { return HasRole(header, role); };
  for (const auto& [role, name] : columns) {
    const auto found = ColumnsNamed(name, role, header.names);
    if (!found) return header;
    for (const size_t column : *found) header.roles[column] = role;
    header.given[role] = *found;
  }
  AddRoles(NameKind::kUsual, columns, header);
  AddRoles(NameKind::kOther, columns, header);
  if (!NamesATransition(header)) {
    const std::vector<ColumnRole> by_words = header.roles;
    const bool had_observation = has(kObservation);
    AddRoles(NameKind::kSymbol, columns, header);
    const bool names_steps = has(kEpisode) && has(kObservation) && has(kAction);
    if ((had_observation && columns.empty()) || !(NamesATransition(header) || names_steps)) {
      header.roles = by_words;
    }
  }
  // Minari's column `id` numbers episodes. In a log with next observations, `id` may number the
  // rows.
  const auto id = std::ranges::find(header.names, "id");
  if (id != header.names.end() && std::ranges::count(header.names, "terminations") > 0 &&
      !has(kEpisode) && !has(kNextObservation)) {
    header.roles[id - header.names.begin()] = kEpisode;
  }
  header.is_step_log =
      has(kObservation) && (has(kEpisode) || (has(kNextObservation) && MarksStops(header)));
  return header;
}

// Whether the supposed header's cells recur below it, which shows that it is a trace and no header.
// Names that could also be actions or labels, such as "step", do not count. Nor does a repeat of
// the whole header, which concatenated step logs have.
bool NamesRecur(const TableHeader& header, RowReader below) {
  using enum ColumnRole;
  const bool is_table = header.is_step_log || NamesATransition(header);
  std::set<std::string_view> names;
  for (size_t column = 0; column < header.names.size(); ++column) {
    const ColumnRole role = header.roles[column];
    const bool may_be_a_symbol = role == kUnknown || role == kTerminal || role == kDone ||
                                 role == kTruncated || role == kActionMask ||
                                 (header.names[column].size() == 1);
    if (role != kStep && role != kIgnored && !(is_table && may_be_a_symbol)) {
      names.insert(header.names[column]);
    }
  }
  names.erase("");
  std::bitset<256> initials;  // a cell's first byte rules out most cells quickly
  for (const std::string_view name : names) initials.set(static_cast<uint8_t>(name.front()));
  const auto is_name = [&](std::string_view cell) {
    return !cell.empty() && initials[static_cast<uint8_t>(cell.front())] && names.contains(cell);
  };
  while (const std::optional<TableRow> row = below()) {
    if (header.is_step_log && std::ranges::equal(row->cells, header.names)) continue;
    for (const std::string_view& cell : row->cells) {
      const bool starts_alike = &cell == row->cells.data() && cell == header.names.front();
      if (starts_alike || is_name(cell)) return true;
    }
  }
  return false;
}

bool HasColumnNames(const TableHeader& header) {
  return std::ranges::count_if(header.roles,
                               [](ColumnRole role) { return role != ColumnRole::kUnknown; }) >= 2;
}

// Whether a header just numbers the cells of traces, as in "obs0,action0,obs1" or pandas' "0,1,2".
bool NamesTheCellsOfTraces(const TableHeader& header) {
  const size_t width = header.names.size();
  size_t numbered = 0;
  while (numbered < width && ParseCount(header.names[numbered]) == numbered) ++numbered;
  const size_t named = std::ranges::count(header.roles, ColumnRole::kAction) +
                       std::ranges::count(header.roles, ColumnRole::kObservation);
  return width > 2 && (numbered == width || named == width);
}

// Detects a header in any language: its first cell is a word, and all cells below that are numbers.
bool StandsAboveCounters(const TableHeader& header, RowReader below) {
  if (header.names.empty() || ParseNumber(header.names.front())) return false;
  size_t counters = 0;
  for (; const std::optional<TableRow> row = below(); ++counters) {
    if (row->cells.empty() || !ParseNumber(row->cells.front())) return false;
  }
  return counters > 1;
}

std::optional<TableHeader> FindStepLogHeader(RowReader rows, const ColumnNames& columns) {
  for (int searched = 0; searched < kRowsSearchedForHeader; ++searched) {
    const std::optional<TableRow> row = rows();
    if (!row) break;
    TableHeader header = AsHeader(*row, columns);
    if (!header.is_step_log) continue;
    if (columns.empty() && NamesRecur(header, rows)) break;
    return header;
  }
  return std::nullopt;
}

}  // namespace

ColumnRole RoleOfColumn(std::string_view name, const ColumnNames& columns) {
  for (const auto& [role, given] : columns) {
    if (Lowercase(given) == Lowercase(name)) return role;
  }
  const ColumnRole role = RoleAmong(NameKind::kUsual, name);
  return role == ColumnRole::kUnknown ? RoleAmong(NameKind::kOther, name) : role;
}

std::vector<size_t> ColumnsOfMeasure(const TableHeader& header, ColumnRole measure) {
  std::vector<size_t> found;
  for (const NameKind kind : {NameKind::kUsual, NameKind::kOther, NameKind::kSymbol}) {
    for (size_t column = 0; column < header.names.size(); ++column) {
      const ColumnRole role = header.roles[column];
      const bool is_free = role == ColumnRole::kUnknown || role == ColumnRole::kIgnored;
      // "r" may be a grid's row, and "seed" the name of an episode.
      if (!is_free && (kind == NameKind::kSymbol || measure > ColumnRole::kCost)) continue;
      const std::string& name = header.names[column];
      const bool fits = MeasureAmong(kind, name) == measure ||
                        (is_free && RoleOfEntry(name, header.names) == measure);
      if (fits && !IsPresenceMask(name)) found.push_back(column);
    }
    if (!found.empty()) break;
  }
  return found;
}

std::optional<ColumnRole> RoleOfReport(std::string_view name) {
  const ColumnRole role = MeasureAmong(NameKind::kUsual, name);
  const bool reports = role == ColumnRole::kViolation || role == ColumnRole::kCost;
  return reports && !IsPresenceMask(name) ? std::optional(role) : std::nullopt;
}

ColumnRole RoleOfFinalValue(std::string_view name) {
  constexpr std::string_view kFinalInfo = "final_info";
  if (IsPresenceMask(name)) return ColumnRole::kUnknown;
  if (const size_t at = name.find(kFinalInfo); at != std::string_view::npos) {
    const std::string_view key = name.substr(at + kFinalInfo.size());
    if (RoleOfColumn(key) == ColumnRole::kLabel) return ColumnRole::kLabel;
    return RoleOfReport(key.substr(key.empty() ? 0 : 1)).value_or(ColumnRole::kUnknown);
  }
  const bool is_observation = name.ends_with("final_obs") || name.ends_with("final_observation") ||
                              name.ends_with("terminal_observation");
  return is_observation ? ColumnRole::kNextObservation : ColumnRole::kUnknown;
}

bool IsStepLogHeader(const TableRow& row) { return AsHeader(row).is_step_log; }

bool FirstRowStandsAlone(RowReader rows) {
  constexpr size_t kFewestRowsBelow = 3;
  const std::optional<TableRow> first = rows();
  if (!first) return false;
  const std::set<std::string, std::less<>> names(first->cells.begin(), first->cells.end());
  size_t below = 0;
  for (; const std::optional<TableRow> row = rows(); ++below) {
    if (std::ranges::any_of(row->cells, [&](auto cell) { return names.contains(cell); })) {
      return false;
    }
  }
  return below >= kFewestRowsBelow;
}

ColumnNames ParseColumnNames(std::string_view text) {
  ColumnNames columns;
  for (const std::string_view entry : Split(text, ",")) {
    if (entry.empty()) continue;
    const std::vector<std::string_view> sides = Split(entry, "=");
    const ColumnRole measure = MeasureAmong(NameKind::kUsual, sides.front());
    const ColumnRole role = measure == ColumnRole::kUnknown ? RoleOfColumn(sides.front()) : measure;
    if (sides.size() != 2 || role == ColumnRole::kUnknown || role == ColumnRole::kIgnored) {
      throw InputError(
          "expected ROLE=NAME, where a role is episode, step, observation, action, "
          "next_observation, label, terminal, truncated, done, action_mask, reward, violation, "
          "cost, env, seed or length, but found " +
          Quoted(entry));
    }
    if (!columns.emplace(role, sides.back()).second) {
      throw InputError("the role " + Quoted(sides.front()) + " is named twice" +
                       (MayTakeSeveralColumns(role) ? "; join its columns, as in A+B" : ""));
    }
  }
  return columns;
}

std::optional<TableHeader> FindHeader(RowReader rows, const std::string& source,
                                      const ColumnNames& columns) {
  if (std::optional<TableHeader> header = FindStepLogHeader(rows, columns)) return header;
  if (!columns.empty()) {
    throw InputError(
        {source, 1},
        std::string("no header has all the columns that --columns names, and ") + kColumnsOfALog);
  }
  const std::optional<TableRow> first = rows();
  if (!first) return std::nullopt;
  TableHeader header = AsHeader(*first);
  RowReader below = rows;
  const std::optional<TableRow> second = below();
  if (!second) return std::nullopt;

  const bool names_cells = NamesTheCellsOfTraces(header);
  const bool stands_out =
      (names_cells || HasColumnNames(header)) && !HasColumnNames(AsHeader(*second));
  if (!(stands_out || StandsAboveCounters(header, rows)) || NamesRecur(header, rows)) {
    return std::nullopt;
  }
  if (names_cells) return header;
  throw InputError({source, header.line},
                   std::string("this looks like a header. With one trace a line, remove it. With "
                               "one step a row, give it ") +
                       kColumnsOfALog);
}

TableHeader FindHeaderOfEpisodes(RowReader rows, const std::string& source,
                                 const ColumnNames& columns) {
  using enum ColumnRole;
  for (int searched = 0; searched < kRowsSearchedForHeader; ++searched) {
    const std::optional<TableRow> row = rows();
    if (!row) break;
    TableHeader header = AsHeader(*row, columns);
    const auto has = [&](ColumnRole role) {
      return HasRole(header, role) || !ColumnsOfMeasure(header, role).empty();
    };
    header.is_step_log = header.given.size() == columns.size() &&
                         (has(kEpisode) || MarksStops(header)) &&
                         (has(kObservation) || has(kLabel) || has(kViolation) || has(kCost));
    if (header.is_step_log) return header;
  }
  throw InputError(
      {source, 1},
      std::string(columns.empty() ? "a step log needs a header with "
                                  : "no header has all the columns that --columns names, and ") +
          "a column episode or done, and one of label, violation, cost and observation. --columns "
          "violation=NAME,... takes other names");
}

}  // namespace shieldsmith

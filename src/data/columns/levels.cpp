#include "data/columns/levels.hpp"

#include <algorithm>
#include <numeric>

#include "data/cells/marked.hpp"
#include "data/cells/strings.hpp"
#include "data/cells/unicode.hpp"
#include "data/columns/spellings.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

constexpr std::int64_t kManyLevels = 50;
constexpr std::int64_t kFewestUses = 5;  // of a level among many

std::string shown_groups(const std::vector<Spellings>& groups) {
  constexpr std::size_t kMost = 4;
  std::string text;
  for (std::size_t i = 0; i < std::min(groups.size(), kMost); ++i) {
    text += (i == 0 ? "" : "; ") + shown_list(groups[i]);
  }
  return groups.size() > kMost ? fmt::format("{}; and {} more", text, groups.size() - kMost) : text;
}

/// `column` is its place, as in "FILE: column 'NAME'".
void unify_spellings(Tally& values, const std::string& column, bool exact, const Request& request,
                     Schema& schema) {
  if (exact && !request.source.fold_text) return;
  if (const auto joined = join_spellings(values, request.source.fold_text); !joined.empty()) {
    schema.reinterpreted = true;
    request.notify(Note::of_change(fmt::format("{} has spellings that are read as one value ({})",
                                               column, shown_groups(joined))));
  }
  if (const auto similar = similar_spellings(values.values); !similar.empty()) {
    request.notify(fmt::format(
        "warning: {} has values that differ only in case or a full stop ({}); they are kept apart, "
        "and --fold-text joins them",
        column, shown_groups(similar)));
  }
}

/// A rare value that resembles a frequent one stays, or it would be taken for it.
void drop_rare(Tally& values) {
  std::set<std::string> frequent;
  for (std::size_t i = 0; i < values.values.size(); ++i) {
    if (values.counts[i] >= kFewestUses) frequent.insert(folded(values.values[i]));
  }
  std::vector<bool> kept;
  for (const std::string& value : values.values) kept.push_back(frequent.contains(folded(value)));
  keep_marked(values.values, kept);
  keep_marked(values.counts, kept);
}

std::string column_place(const RawShard& raw, const Cells& cells, std::int64_t column) {
  return fmt::format("{}: column {}", raw.name, shown(cells.name(column)));
}

}  // namespace

void derive_levels(const comm::Communicator& comm, const RawShard& raw, std::int64_t feature,
                   const Request& request, Schema& schema) {
  const Cells& cells = raw.features;
  const std::string place = column_place(raw, cells, feature);
  const std::int64_t most = request.allows_sparse() ? kMaxIndexedLevels : kMaxLevels;
  Tally found = tally(comm, cells, feature, most);
  if (found.values.empty()) return;
  const bool too_many = std::ssize(found.values) > most;
  if (!request.rules().pools_rare_levels() && too_many) {
    throw InputError(
        fmt::format("{} has more than the limit of {} levels; name it in --ignore", place, most));
  }
  if (too_many) found = tally_frequent(comm, cells, feature, most);
  if (request.rules().joins_spellings())
    unify_spellings(found, place, cells.is_exact(feature), request, schema);
  if (request.rules().pools_rare_levels() && (too_many || !request.allows_sparse())) {
    const std::size_t all = found.values.size();
    if (too_many || (all > kManyLevels && !cells.wanted.contains(feature))) drop_rare(found);
    if (too_many || found.values.size() < all) {
      schema.pooled.insert(feature);
      request.notify(Note::of_change(fmt::format(
          "{} has {} levels, of which {} are frequent and get an input; the rest share one{}",
          place, too_many ? fmt::format("over {}", most) : std::to_string(all), found.values.size(),
          too_many ? "" : "; --include " + as_argument({cells.name(feature)}) + " keeps all")));
    }
  }
  const auto commonest = std::max_element(found.counts.begin(), found.counts.end());
  schema.fills[feature] = static_cast<double>(commonest - found.counts.begin());
  schema.levels[feature] = found.values;
}

Tally derive_classes(const comm::Communicator& comm, const RawShard& raw, const Request& request,
                     Schema& schema) {
  Tally classes = tally(comm, raw.labels, 0, kMaxClasses);
  if (std::ssize(classes.values) > kMaxClasses) {
    refuse(raw.name, "the labels have more than the limit of {} classes; check --label and --task",
           kMaxClasses);
  }
  if (!request.rules().joins_spellings()) return classes;
  const std::string place = column_place(raw, raw.labels, 0);
  unify_spellings(classes, place, raw.labels.is_exact(0), request, schema);
  const std::int64_t count = std::ssize(classes.values);
  const std::int64_t rows = comm.allreduce(raw.labels.rows);
  if (count > kFewValues && 2 * count > rows) {
    request.notify(
        fmt::format("warning: {} has {} classes in {} rows; if it is not the label, "
                    "name that with --label",
                    place, count, rows));
  }
  return classes;
}

}  // namespace bcdnet::data

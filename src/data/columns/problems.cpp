#include "data/columns/problems.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "data/cells/unicode.hpp"
#include "data/columns/column.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {
namespace {

std::set<std::string> missing_words_met(const comm::Communicator& comm, const Cells& cells) {
  constexpr std::int64_t kAll = 1000;
  const auto& own = cells.missing_words_met;
  const std::vector<std::string> all = first_words(comm, {own.begin(), own.end()}, kAll);
  return {all.begin(), all.end()};
}

/// How to make labels of the words, such as NA, that were read as missing ones.
std::string advice_on_label_words(const comm::Communicator& comm, const RawShard& raw) {
  const std::set<std::string> in_labels = missing_words_met(comm, raw.labels);
  const std::set<std::string> in_features = missing_words_met(comm, raw.features);
  const bool text = !text_columns(comm, raw.labels).empty();
  const bool shared =
      std::ranges::any_of(in_labels, [&](auto& w) { return in_features.contains(w); });
  if (!text || in_labels.empty()) return "";
  const std::string words = shown_list({in_labels.begin(), in_labels.end()});
  if (shared) return fmt::format("if {} is a label, list the missing words in --missing", words);
  std::vector<std::string> others(in_features.begin(), in_features.end());
  if (others.empty() && !in_labels.contains("?")) others.emplace_back("?");
  return fmt::format("if {} is a label, pass --missing {}", words, as_argument(others));
}

std::string advice_on_unlabelled(const comm::Communicator& comm, const RawShard& raw) {
  std::string dropping = "pass --drop-unlabelled to skip such rows";
  const std::string naming = advice_on_label_words(comm, raw);
  if (naming.empty()) return dropping;
  const bool one_class_left = tally(comm, raw.labels, 0, 1).values.size() < 2;
  return one_class_left ? naming : dropping + "; or " + naming;
}

bool can_be_named(const Problem& problem) {
  constexpr std::size_t kLongest = 40;
  const auto plain = [](const std::string& word) {
    return word.size() <= kLongest &&
           std::ranges::none_of(word, [](unsigned char c) { return c < ' '; });
  };
  return !problem.stray_words.empty() && std::ssize(problem.stray_words) <= kMostStrayWords &&
         std::ranges::all_of(problem.stray_words, plain);
}

/// --missing replaces the list, so the advice must repeat the words that are in use.
std::string missing_option(const comm::Communicator& comm, const RawShard& raw,
                           const Request& request) {
  std::set<std::string> words = missing_words_met(comm, raw.features);
  words.merge(missing_words_met(comm, raw.labels));
  if (const auto& given = request.missing_words()) words.insert(given->begin(), given->end());
  for (const Problem& problem : raw.problems) {
    if (can_be_named(problem)) words.insert(problem.stray_words.begin(), problem.stray_words.end());
  }
  return "--missing " + as_argument({words.begin(), words.end()});
}

/// Where rows have only some of several targets, keeps all that have any, and returns true.
bool keep_partly_labelled(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  const Cells& labels = raw.labels;
  if (labels.width < 2 || !request.rules().keeps_partial_labels() ||
      request.source.needs_whole_labels || request.source.task == Task::classification)
    return false;
  std::vector<bool> labelled(labels.rows);
  std::vector<std::int64_t> known(labels.width);
  for (std::int64_t i = 0; i < labels.rows * labels.width; ++i) {
    if (std::isnan(labels.values[i])) continue;
    labelled[i / labels.width] = true;
    ++known[i % labels.width];
  }
  comm.allreduce(std::span(known));
  const auto rows =
      comm.allreduce<std::int64_t>(std::count(labelled.begin(), labelled.end(), true));
  const std::int64_t gaps = rows * labels.width - std::reduce(known.begin(), known.end());
  if (gaps == 0) return false;
  if (const auto empty = std::ranges::find(known, 0); empty != known.end() && !request.schema) {
    throw InputError(fmt::format("{}: column {} is missing its label in every row", raw.name,
                                 shown(labels.name(empty - known.begin()))));
  }
  const std::int64_t skipped = comm.allreduce(labels.rows) - rows;
  request.notify(Note::of_change(
      fmt::format("{}: {} left out, and the other targets of those rows used{}", raw.name,
                  counted(gaps, "missing target cell"),
                  skipped > 0 ? "; skipped " + counted(skipped, "row") + " without a label" : "")));
  raw.keep_rows(labelled);
  return true;
}

}  // namespace

void remove_unlabelled(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  if (everywhere(comm, !raw.labels.values.has_missing())) return;
  if (keep_partly_labelled(comm, raw, request)) return;
  Cells& labels = raw.labels;
  std::vector<bool> labelled(labels.rows, true);
  std::string first;
  for (std::int64_t i = 0; i < labels.rows * labels.width; ++i) {
    if (!std::isnan(labels.values[i])) continue;
    labelled[i / labels.width] = false;
    if (!first.empty()) continue;
    first =
        fmt::format("{}: column {} is missing its label", labels.origins.place(i / labels.width),
                    shown(labels.name(i % labels.width)));
  }
  const auto lacking =
      comm.allreduce<std::int64_t>(std::count(labelled.begin(), labelled.end(), false));
  if (lacking == 0) return;
  const std::int64_t rows = comm.allreduce(labels.rows);
  first = first_text(comm, first);
  if (lacking == rows && request.labels == LabelUse::if_present) {
    labels = raw.derivatives = {};
    return;
  }
  if (lacking == rows) throw InputError(first + ", as is every row; --label names the column");

  if (request.source.drop_unlabelled) {
    request.notify(Note::of_change(
        fmt::format("{}: skipped {} without a label", raw.name, counted(lacking, "row"))));
  } else {
    raw.problems.push_back({"",
                            fmt::format("{} ({} of {} rows lack one)", first, lacking, rows),
                            {},
                            advice_on_unlabelled(comm, raw)});
  }
  raw.keep_rows(labelled);
}

std::string problem_lines(const comm::Communicator& comm, const RawShard& raw,
                          const Request& request) {
  if (raw.problems.empty()) return "";
  const std::string option = missing_option(comm, raw, request);
  std::vector<std::string> lines;
  for (const Problem& problem : raw.problems) {
    std::vector<std::string> cures;
    if (can_be_named(problem)) {
      const bool label = std::ranges::count(raw.labels.names, problem.column) > 0;
      cures.push_back(fmt::format("if it means a missing value, pass {}{}", option,
                                  label ? " --drop-unlabelled" : ""));
    }
    if (!problem.remedy.empty()) cures.push_back(problem.remedy);
    if (cures.empty()) cures.emplace_back("correct it");
    lines.push_back(fmt::format("{}; {}", problem.message, fmt::join(cures, "; or ")));
  }
  return fmt::format("{}", fmt::join(lines, "\n"));
}

void warn_of_totals(const comm::Communicator& comm, const RawShard& raw, const Notify& notify) {
  const Cells& cells = raw.features;
  std::int64_t before = cells.rows;
  comm.sum_before({&before, 1});
  const bool has_last = before + cells.rows == comm.allreduce(cells.rows) && cells.rows > 0;
  std::string found;
  if (has_last && cells.words_of(0).id_at(cells.rows - 1) != Words::kNone) {
    const std::string word = cells.text(cells.rows - 1, 0);
    if (is_among(folded(word), {"total", "totals", "grand total", "sum", "summe", "gesamt"})) {
      found = fmt::format("{}: the last row starts with {}", cells.origins.place(cells.rows - 1),
                          shown(word));
    }
  }
  found = first_text(comm, found);
  if (!found.empty()) notify("warning: " + found + "; remove it if it is no sample");
}

}  // namespace bcdnet::data

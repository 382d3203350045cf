#include "data/columns/spellings.hpp"

#include <algorithm>
#include <map>

#include "data/cells/strings.hpp"
#include "data/cells/unicode.hpp"

namespace bcdnet::data {
namespace {

std::string form_key(std::string_view value) {
  const std::string plain = plain_form(trimmed(value));
  return truth_of_word(plain) ? lower_case(plain) : plain;
}

/// "1" or "0", also for initials and digits; empty for anything else.
std::string truth_key(std::string_view value) {
  const std::string lower = lower_case(plain_form(value));
  if (const auto truth = truth_of_word(lower)) return *truth ? "1" : "0";
  if (is_among(lower, {"1", "t", "y"})) return "1";
  return is_among(lower, {"0", "f", "n"}) ? "0" : "";
}

bool all_truths(const std::vector<std::string>& values) {
  return std::ranges::none_of(values, [](const auto& value) { return truth_key(value).empty(); });
}

/// The positions of the values, grouped by key, in the order of each group's first.
template <class Key>
std::vector<std::vector<std::size_t>> grouped_by(const std::vector<std::string>& values, Key key) {
  std::map<std::string, std::size_t> group_of;
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto [entry, fresh] = group_of.emplace(key(values[i]), groups.size());
    if (fresh) groups.emplace_back();
    groups[entry->second].push_back(i);
  }
  return groups;
}

Spellings spellings_at(const std::vector<std::string>& values,
                       const std::vector<std::size_t>& positions) {
  Spellings found;
  for (const std::size_t i : positions) found.push_back(values[i]);
  return found;
}

}  // namespace

std::optional<bool> truth_of_word(std::string_view word) {
  if (word.size() > 5) return std::nullopt;
  const std::string lower = lower_case(word);
  if (lower == "true" || lower == "yes") return true;
  if (lower == "false" || lower == "no") return false;
  return std::nullopt;
}

std::vector<Spellings> join_spellings(Tally& values, bool fold) {
  // Initials alone may be codes for something else, so one full word must vouch for them.
  const bool truths = all_truths(values.values) && std::ranges::any_of(values.values, [](auto& v) {
                        return truth_of_word(v).has_value();
                      });
  const auto key = truths ? truth_key : fold ? folded : form_key;
  Tally joined;
  std::vector<Spellings> groups;
  for (const auto& group : grouped_by(values.values, key)) {
    const auto count_at = [&](std::size_t i) { return values.counts[i]; };
    joined.values.push_back(values.values[*std::ranges::max_element(group, {}, count_at)]);
    joined.counts.push_back(0);
    for (const std::size_t i : group) joined.counts.back() += count_at(i);
    if (group.size() > 1) groups.push_back(spellings_at(values.values, group));
  }
  values = std::move(joined);
  return groups;
}

std::vector<Spellings> similar_spellings(const std::vector<std::string>& values) {
  std::vector<Spellings> groups;
  for (const auto& group : grouped_by(values, folded)) {
    if (group.size() > 1) groups.push_back(spellings_at(values, group));
  }
  return groups;
}

Vocabulary::Vocabulary(const std::vector<std::string>& known, Rules rules) {
  const bool truths = all_truths(known);
  for (std::int32_t i = 0; i < std::ssize(known); ++i) {
    const auto enter = [i](Index& index, const std::string& key) {
      if (!index.emplace(key, i).second) index[key] = kUnseen;
    };
    enter(exact_, known[i]);
    if (!rules.joins_spellings()) continue;
    enter(by_form_, form_key(known[i]));
    enter(by_fold_, folded(known[i]));
    if (truths) enter(by_truth_, truth_key(known[i]));
  }
}

Vocabulary::Match Vocabulary::find(const std::string& value) const {
  const auto look_up = [](const Index& index, const std::string& key) {
    const auto found = index.find(key);
    return found == index.end() ? kUnseen : found->second;
  };
  std::int32_t index = look_up(exact_, value);
  if (index == kUnseen) index = look_up(by_form_, form_key(value));
  if (index == kUnseen) index = look_up(by_truth_, truth_key(value));
  if (index != kUnseen) return {index, false};
  index = look_up(by_fold_, folded(value));
  if (index == kUnseen) index = look_up(by_truth_, truth_key(folded(value)));
  return {index, index != kUnseen};
}

}  // namespace bcdnet::data

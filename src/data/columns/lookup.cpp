#include "data/columns/lookup.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "data/cells/strings.hpp"

namespace bcdnet::data {

Lookup look_up(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
               const std::vector<std::string>& known, Rules rules) {
  constexpr std::int64_t kExamples = 5;
  const Vocabulary vocabulary(known, rules);
  std::set<std::string> unseen;
  std::set<std::string> loose;
  const Words& words = cells.words_of(column);
  std::vector<std::optional<Vocabulary::Match>> by_word(words.distinct.size());
  std::unordered_map<double, std::optional<Vocabulary::Match>> by_number;

  Lookup found;
  found.positions.assign(cells.rows, Lookup::kUnseen);
  for (std::int64_t row = 0; row < cells.rows; ++row) {
    const double number = cells.number(row, column);
    if (std::isnan(number)) continue;
    const std::int32_t id = words.id_at(row);
    auto& match = id == Words::kNone ? by_number[number] : by_word[id];
    if (!match) {
      const std::string value = cells.text(row, column);
      match = vocabulary.find(value);
      if (match->index == Lookup::kUnseen) unseen.insert(value);
      if (match->loose) loose.insert(shown(value) + " for " + shown(known[match->index]));
    }
    found.positions[row] = match->index;
    found.unseen += match->index == Lookup::kUnseen ? 1 : 0;
    found.loose += match->loose ? 1 : 0;
  }
  found.unseen = comm.allreduce(found.unseen);
  found.loose = comm.allreduce(found.loose);
  if (found.unseen > 0) found.unseen_values = first_words(comm, unseen, kExamples);
  if (found.loose > 0) found.loose_matches = first_words(comm, loose, kExamples);
  return found;
}

void note_lookup(const Lookup& found, const std::string& file, const std::string& column,
                 const char* noun, const char* fate, const Notify& notify) {
  if (found.loose > 0) {
    notify(Note::of_change(fmt::format("{}: {} in column {} taken for known ones, such as {}", file,
                                       counted(found.loose, noun), shown(column),
                                       fmt::join(found.loose_matches, ", "))));
  }
  if (found.unseen > 0) {
    notify(Note::of_change(fmt::format(
        "{}: {} never seen in training, {} (in column {}, such as {})", file,
        counted(found.unseen, noun), fate, shown(column), shown_list(found.unseen_values))));
  }
}

}  // namespace bcdnet::data

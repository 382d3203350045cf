#include "data/grids/pairs.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "data/cells/numbers.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// Without leading zeros, and each with a blank after it.
std::string numbers_in_name(const std::string& path) {
  const std::string name = std::filesystem::path(path).stem().string();
  std::string numbers;
  for (auto next = name.begin(); (next = std::find_if(next, name.end(), is_digit)) != name.end();) {
    const auto end = std::find_if_not(next, name.end(), is_digit);
    numbers.append(std::find_if(next, end, [](char c) { return c != '0'; }), end).append(" ");
    next = end;
  }
  return numbers;
}

WholeValues mark_in(const SampledArchive& file, const std::string& name) {
  return read_whole(file.archive(), name, {.rules = {}, .dates = true});
}

std::string spell_mark(const WholeValues& values, std::size_t index) {
  if (index < values.texts.size()) return as_word(values.texts[index]);
  return index < values.numbers.size() ? spelling(values.numbers[index]) : "nothing";
}

/// One of the two files may hold floats.
std::optional<std::size_t> first_difference(const WholeValues& one, const WholeValues& other) {
  const std::size_t count =
      std::max(one.numbers.size() + one.texts.size(), other.numbers.size() + other.texts.size());
  const bool rounded = is_short_float(one.type) || is_short_float(other.type);
  for (std::size_t i = 0; i < count; ++i) {
    if (i < one.numbers.size() && i < other.numbers.size()) {
      const double x = one.numbers[i];
      const double y = other.numbers[i];
      if (std::abs(x - y) > (rounded ? 0x1p-23 : 0x1p-48) * std::abs(x)) return i;
    } else if (spell_mark(one, i) != spell_mark(other, i)) {
      return i;
    }
  }
  return std::nullopt;
}

}  // namespace

void check_paired_names(const std::vector<Part>& parts, const Notify& notify) {
  const auto agrees = [](const Part& part) {
    return numbers_in_name(part.path) == numbers_in_name(part.labels_path);
  };
  const auto odd = std::ranges::find_if_not(parts, agrees);
  if (odd == parts.end()) return;
  if (std::ranges::any_of(parts, agrees)) {
    refuse(odd->path,
           "in their order it is paired with {}, but other pairs agree in their numbers; does "
           "--data or --labels lack a file?",
           odd->labels_path);
  }
  const auto namesake =
      std::ranges::find(parts, numbers_in_name(odd->labels_path),
                        [](const Part& part) { return numbers_in_name(part.path); });
  const auto other = std::ranges::find(parts, numbers_in_name(odd->path), [](const Part& part) {
    return numbers_in_name(part.labels_path);
  });
  if (namesake == parts.end() && other == parts.end()) return;
  notify(fmt::format("warning: {} is paired with {}, and so on, though their numbers differ",
                     odd->path, odd->labels_path));
}

std::vector<std::string> marks_of_pair(const SampledArchive& data, const SampledArchive& labels,
                                       const std::vector<std::string>& exempt) {
  const Roles& roles = data.roles();
  const std::vector<std::string>& samples = data.sampling().dimensions;
  const auto is_of_samples = [&](const Dimension& dimension) {
    return dimension.size == 1 || std::ranges::count(samples, dimension.name) > 0;
  };
  std::vector<std::string> marks;
  for (const std::string& name : data.archive().names) {
    const std::vector<Dimension>& own = data.archive().dimensions_of(name);
    if (!labels.archive().has(name) || std::ranges::count(exempt, name) > 0 ||
        roles.descriptions.contains(name) || own != labels.archive().dimensions_of(name))
      continue;
    if (roles.coordinates.contains(name)) {
      if (std::ranges::all_of(own, is_of_samples)) marks.push_back(name);
    } else if (data.archive().is_scalar(name) && labels.archive().is_scalar(name)) {
      // A fraction or a text that differs in the first pair is a result, or a title.
      const WholeValues value = mark_in(data, name);
      const bool is_count =
          !value.numbers.empty() && value.numbers[0] == std::floor(value.numbers[0]);
      const bool is_date = !value.texts.empty() && value.type != Declared::text;
      if (is_count || is_date || !first_difference(value, mark_in(labels, name)))
        marks.push_back(name);
    }
  }
  return marks;
}

void check_marks(const SampledArchive& data, const SampledArchive& labels,
                 const std::vector<std::string>& marks) {
  for (const std::string& name : marks) {
    if (!data.archive().has(name) || !labels.archive().has(name)) continue;
    const WholeValues ours = mark_in(data, name);
    const WholeValues theirs = mark_in(labels, name);
    const std::optional<std::size_t> at = first_difference(ours, theirs);
    if (!at) continue;
    refuse(labels.path(),
           "it does not match {}: its {}{} is {}, and there it is {}; if they may differ, pass "
           "--ignore {}",
           data.path(), shown(name),
           data.archive().is_scalar(name) ? "" : fmt::format(" at index {}", *at),
           shown(spell_mark(theirs, *at)), shown(spell_mark(ours, *at)), as_argument({name}));
  }
}

}  // namespace bcdnet::data

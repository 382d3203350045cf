#include "data/arrays/conventions.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "data/cells/strings.hpp"
#include "data/columns/instant.hpp"

namespace bcdnet::data {

std::optional<TimeUnits> parse_time_units(std::string_view units, std::string_view calendar) {
  constexpr std::string_view kSince = " since ";
  constexpr std::array<std::pair<std::string_view, double>, 7> kSteps{{{"day", kSecondsPerDay},
                                                                       {"hour", 3600},
                                                                       {"minute", 60},
                                                                       {"second", 1},
                                                                       {"millisecond", 1e-3},
                                                                       {"microsecond", 1e-6},
                                                                       {"nanosecond", 1e-9}}};
  const std::size_t since = units.find(kSince);
  if (since == std::string_view::npos ||
      !is_among(lower_case(calendar), {"", "standard", "gregorian", "proleptic_gregorian"})) {
    return std::nullopt;
  }
  std::string_view start = trimmed(units.substr(since + kSince.size()));
  // Midnight has spellings of its own here, such as "0:0:0.0".
  const std::size_t space = start.find(' ');
  if (start.find_first_not_of(" 0:.", space) == std::string_view::npos)
    start = start.substr(0, space);
  const std::optional<Moment> epoch = parse_moment(start);
  if (!epoch || std::isnan(epoch->in(DateOrder::ymd))) return std::nullopt;
  for (const auto& [name, seconds] : kSteps) {
    if (lower_case(units).starts_with(name)) return TimeUnits{seconds, epoch->in(DateOrder::ymd)};
  }
  return std::nullopt;
}

void append_decoded(const Conventions& conventions, std::vector<double> values, Cells& cells) {
  if (conventions.changes_numbers()) {
    for (double& value : values) {
      const bool filled = std::ranges::count(conventions.fills, value) > 0;
      if (value < 0) value += conventions.wrap;
      value = filled ? kMissingValue : value * conventions.scale + conventions.offset;
    }
  }
  if (!conventions.time && !conventions.truths) {
    cells.values.append(values);
    cells.rows += std::ssize(values) / cells.width;
    return;
  }
  std::vector<std::string> texts;
  for (const double value : values) {
    // xarray writes "not a time" as the lowest integer.
    if (std::isnan(value) || value == -0x1p63) {
      texts.emplace_back();
    } else if (const auto& time = conventions.time) {
      texts.push_back(spell_moment(time->epoch + value * time->seconds));
    } else {
      texts.emplace_back(value != 0 ? "True" : "False");
    }
  }
  cells.append_texts(texts);
}

}  // namespace bcdnet::data

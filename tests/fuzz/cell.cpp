// The parsers of a single cell: amounts, dates and times.
#include <cmath>

#include "data/arrays/stored.hpp"
#include "data/columns/amount.hpp"
#include "data/columns/instant.hpp"
#include "require.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace bcdnet;
  const std::string_view text(bytes, size);
  for (const char decimal : {'.', ','}) {
    const auto amount = data::parse_amount(text, decimal);
    fuzz::require(!amount || std::isfinite(amount->value), "a finite amount");
  }
  for (const char* calendar : {"", "360_day"}) {
    if (const data::Clock clock = data::parse_time_units(text, calendar, {})) clock(1e4);
  }
  data::respell_moment(text.substr(0, size / 2), text.substr(size / 2));
  const auto moment = data::parse_moment(text);
  if (!moment) return 0;
  for (const double seconds : moment->by_order) {
    const std::string iso = data::spell_moment(seconds);
    if (iso.empty()) continue;
    const auto again = data::parse_moment(iso);
    fuzz::require(again && std::abs(again->by_order[0] - seconds) < 1e-3, "the ISO spelling");
  }
  return 0;
}

#include "data/tables/arrow_cells.hpp"

#include <arrow/array.h>
#include <arrow/extension_type.h>
#include <arrow/util/float16.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "data/columns/instant.hpp"

namespace bcdnet::data {
namespace {

template <class Typed, class Spell>
Stretch texts_from(const arrow::Array& array, Spell spell) {
  Stretch stretch;
  stretch.texts.resize(array.length());
  for (std::int64_t i = 0; i < array.length(); ++i) {
    if (array.IsValid(i)) stretch.texts[i] = spell(static_cast<const Typed&>(array), i);
  }
  return stretch;
}

template <class Typed, class Convert = std::identity>
Stretch numbers_from(const arrow::Array& array, bool as_text, Convert convert = {}) {
  if (as_text) {
    return texts_from<Typed>(array, [&](const Typed& typed, std::int64_t i) {
      const auto value = convert(typed.Value(i));
      return std::isnan(value) ? std::string() : fmt::format("{}", +value);
    });
  }
  Stretch stretch;
  stretch.numbers.resize(array.length(), kMissingValue);
  for (std::int64_t i = 0; i < array.length(); ++i) {
    if (!array.IsValid(i)) continue;
    stretch.numbers[i] = static_cast<double>(convert(static_cast<const Typed&>(array).Value(i)));
  }
  return stretch;
}

template <class Typed>
Stretch strings_from(const arrow::Array& array) {
  return texts_from<Typed>(array, [](const Typed& typed, auto i) { return typed.GetView(i); });
}

template <class Typed>
Stretch decimals_from(const arrow::Array& array) {
  return texts_from<Typed>(array, [](const Typed& typed, auto i) { return typed.FormatValue(i); });
}

/// A function from the ticks of this array to seconds.
template <class Type>
auto seconds_in(const arrow::Array& array) {
  constexpr std::array<std::int64_t, 4> kTicks{1, 1'000, 1'000'000, 1'000'000'000};
  return [per_second = kTicks.at(static_cast<const Type&>(*array.type()).unit())](std::int64_t n) {
    const std::int64_t whole = n / per_second;
    return static_cast<double>(whole) +
           static_cast<double>(n % per_second) / static_cast<double>(per_second);
  };
}

template <class Typed, class Seconds>
Stretch times_from(const arrow::Array& array, std::string (*spell)(double), Seconds seconds) {
  return texts_from<Typed>(array,
                           [&](const Typed& t, auto i) { return spell(seconds(t.Value(i))); });
}

std::string spell_bytes(const arrow::FixedSizeBinaryArray& array, std::int64_t i) {
  std::string text = fmt::format(
      "{:02x}", fmt::join(array.GetValue(i), array.GetValue(i) + array.byte_width(), ""));
  constexpr int kUuidBytes = 16;
  if (array.byte_width() != kUuidBytes) return "0x" + text;
  for (const int at : {20, 16, 12, 8}) text.insert(at, "-");
  return text;
}

std::optional<Stretch> decoded(const arrow::DictionaryArray& array, bool as_text) {
  const std::optional<Stretch> values = stretch_of(*array.dictionary(), as_text);
  if (!values) return std::nullopt;
  Stretch stretch;
  for (std::int64_t i = 0; i < array.length(); ++i) {
    const bool valid = array.IsValid(i);
    if (values->numbers.empty()) {
      stretch.texts.push_back(valid ? values->texts.at(array.GetValueIndex(i)) : "");
    } else {
      stretch.numbers.push_back(valid ? values->numbers.at(array.GetValueIndex(i)) : kMissingValue);
    }
  }
  return stretch;
}

}  // namespace

std::optional<Stretch> stretch_of(const arrow::Array& array, bool as_text) {
  using namespace arrow;
  // clang-format off
  switch (array.type_id()) {
    case Type::NA: return Stretch{{}, std::vector<std::string>(array.length())};
    case Type::INT8: return numbers_from<Int8Array>(array, as_text);
    case Type::INT16: return numbers_from<Int16Array>(array, as_text);
    case Type::INT32: return numbers_from<Int32Array>(array, as_text);
    case Type::INT64: return numbers_from<Int64Array>(array, as_text);
    case Type::UINT8: return numbers_from<UInt8Array>(array, as_text);
    case Type::UINT16: return numbers_from<UInt16Array>(array, as_text);
    case Type::UINT32: return numbers_from<UInt32Array>(array, as_text);
    case Type::UINT64: return numbers_from<UInt64Array>(array, as_text);
    case Type::FLOAT: return numbers_from<FloatArray>(array, as_text);
    case Type::DOUBLE: return numbers_from<DoubleArray>(array, as_text);
    case Type::DECIMAL32: return decimals_from<Decimal32Array>(array);
    case Type::DECIMAL64: return decimals_from<Decimal64Array>(array);
    case Type::DECIMAL128: return decimals_from<Decimal128Array>(array);
    case Type::DECIMAL256: return decimals_from<Decimal256Array>(array);
    case Type::STRING: case Type::BINARY: return strings_from<BinaryArray>(array);
    case Type::LARGE_STRING: case Type::LARGE_BINARY: return strings_from<LargeBinaryArray>(array);
    case Type::STRING_VIEW: case Type::BINARY_VIEW: return strings_from<BinaryViewArray>(array);
    case Type::FIXED_SIZE_BINARY: return texts_from<FixedSizeBinaryArray>(array, spell_bytes);
    // clang-format on
    case Type::BOOL:
      return texts_from<BooleanArray>(
          array, [](auto& a, auto i) { return a.Value(i) ? "True" : "False"; });
    case Type::HALF_FLOAT:
      return numbers_from<HalfFloatArray>(array, as_text, [](std::uint16_t bits) {
        return util::Float16::FromBits(bits).ToFloat();
      });
    case Type::DURATION:
      return numbers_from<DurationArray>(array, as_text, seconds_in<DurationType>(array));
    case Type::DATE32:
      return times_from<Date32Array>(array, spell_moment,
                                     [](double n) { return n * kSecondsPerDay; });
    case Type::DATE64:
      return times_from<Date64Array>(array, spell_moment, [](double n) { return n / 1000; });
    case Type::TIMESTAMP:
      return times_from<TimestampArray>(array, spell_moment, seconds_in<TimestampType>(array));
    case Type::TIME32:
      return times_from<Time32Array>(array, spell_time_of_day, seconds_in<TimeType>(array));
    case Type::TIME64:
      return times_from<Time64Array>(array, spell_time_of_day, seconds_in<TimeType>(array));
    case Type::DICTIONARY:
      return decoded(static_cast<const DictionaryArray&>(array), as_text);
    case Type::EXTENSION:
      return stretch_of(*static_cast<const ExtensionArray&>(array).storage(), as_text);
    default:
      return std::nullopt;
  }
}

}  // namespace bcdnet::data

#include "data/libraries/arrow_cells.hpp"

#include <arrow/array.h>
#include <arrow/array/builder_primitive.h>
#include <arrow/compute/api_vector.h>
#include <arrow/extension_type.h>
#include <arrow/util/float16.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "data/arrays/element.hpp"
#include "data/cells/strings.hpp"
#include "data/columns/instant.hpp"
#include "data/columns/typed.hpp"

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
    return seconds_of_ticks(n, per_second);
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
    if (values->numbers.empty()) {
      stretch.texts.push_back(array.IsValid(i) ? values->texts.at(array.GetValueIndex(i)) : "");
    } else {
      stretch.numbers.push_back(array.IsValid(i) ? values->numbers.at(array.GetValueIndex(i))
                                                 : kMissingValue);
    }
  }
  return stretch;
}

/// An interval has months, but no date to count them from.
double interval_seconds(double months, double days, double seconds) {
  constexpr double kDaysPerMonth = 30;
  return (months * kDaysPerMonth + days) * kSecondsPerDay + seconds;
}

/// Months, days and milliseconds, in four bytes each.
double parquet_interval(const std::uint8_t* bytes) {
  const std::vector<double> parts = decode_numbers({Element::Kind::unsigned_integer, 4, false},
                                                   {reinterpret_cast<const char*>(bytes), 12});
  return interval_seconds(parts[0], parts[1], parts[2] / 1e3);
}

}  // namespace

const arrow::DataType& storage_of(const arrow::DataType& type) {
  const auto* extension = dynamic_cast<const arrow::ExtensionType*>(&type);
  return extension == nullptr ? type : *extension->storage_type();
}

Declared declared_by(const arrow::DataType& type) {
  if (type.id() == arrow::Type::DICTIONARY) return Declared::category;
  if (type.id() == arrow::Type::HALF_FLOAT) return Declared::float16;
  if (type.id() == arrow::Type::FLOAT) return Declared::float32;
  return arrow::is_base_binary_like(type.id()) || arrow::is_binary_view_like(type.id())
             ? Declared::text
             : Declared::nothing;
}

std::optional<Stretch> stretch_of(const arrow::Array& array, bool as_text, int item,
                                  std::string_view pandas_type) {
  using namespace arrow;
  if (array.type_id() == Type::INT64 && pandas_type.starts_with("period[") &&
      pandas_type.ends_with(']'))
    return times_from<Int64Array>(array, spell_moment,
                                  [&](double n) { return period_start(pandas_type, n); });
  if (array.type_id() == Type::FIXED_SIZE_BINARY && pandas_type == kParquetInterval)
    return numbers_from<FixedSizeBinaryArray>(array, as_text, parquet_interval);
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
    case Type::INTERVAL_MONTHS:
      return numbers_from<MonthIntervalArray>(
          array, as_text, [](double months) { return interval_seconds(months, 0, 0); });
    case Type::INTERVAL_DAY_TIME:
      return numbers_from<DayTimeIntervalArray>(array, as_text, [](auto span) {
        return interval_seconds(0, span.days, span.milliseconds / 1e3);
      });
    case Type::INTERVAL_MONTH_DAY_NANO:
      return numbers_from<MonthDayNanoIntervalArray>(array, as_text, [](auto span) {
        return interval_seconds(span.months, span.days, span.nanoseconds / 1e9);
      });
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
    case Type::FIXED_SIZE_LIST: {
      if (item < 0) return std::nullopt;
      const auto& lists = static_cast<const FixedSizeListArray&>(array);
      NumericBuilder<Int64Type> positions;
      for (std::int64_t i = 0; i < array.length(); ++i)
        (void)(array.IsValid(i) ? positions.Append(lists.value_offset(i) + item)
                                : positions.AppendNull());
      return stretch_of(*compute::Take(*lists.values(), **positions.Finish()).ValueOrDie(),
                        as_text);
    }
    case Type::EXTENSION:
      return stretch_of(*static_cast<const ExtensionArray&>(array).storage(), as_text, item,
                        pandas_type);
    default:
      return std::nullopt;
  }
}

}  // namespace bcdnet::data

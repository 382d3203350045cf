#include "config/binding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <utility>

namespace bcdnet::config {
namespace {

constexpr std::string_view kSizeSuffixes = "KMGT";

template <class Number>
Number parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::result_out_of_range) throw InputError("the number is out of range");
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) {
    if (std::is_floating_point_v<Number>) throw InputError("expected a finite number, like 0.01");
    throw InputError(std::is_signed_v<Number> ? "expected a whole number"
                                              : "expected a whole number, 0 or more");
  }
  return value;
}

template <class Number>
Binding bind_number(Number& field) {
  return {std::is_integral_v<Number> ? "N" : "X",
          [&field](std::string_view text) { field = parse_number<Number>(text); },
          [&field] { return fmt::format("{}", field); }};
}

/// Splits at commas and trims. A backslash makes the next character literal. With `has_cells`, so
/// do the brackets of such a name as "sst[lat=10,lon=30]".
std::vector<std::string> split_names(std::string_view text, bool has_cells = true) {
  std::vector<std::string> names(1);
  std::string spaces;
  std::size_t bracket_end = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (has_cells && text[i] == '[' && !names.back().empty() && spaces.empty()) {
      const std::size_t next = text.find_first_of("[]", i + 1);
      if (next != std::string_view::npos && text[next] == ']') bracket_end = next;
    }
    if (text[i] == ',' && i >= bracket_end) {
      names.emplace_back();
      spaces.clear();
    } else if (text[i] == ' ' || text[i] == '\t') {
      spaces += text[i];
    } else {
      if (text[i] == '\\' && i + 1 < text.size()) ++i;
      if (!names.back().empty()) names.back() += spaces;
      names.back() += text[i];
      spaces.clear();
    }
  }
  for (const auto& name : names) {
    if (name.empty()) throw InputError("the list has an empty item");
  }
  return names;
}

std::string escaped_name(std::string_view name) {
  std::string text;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool outer_space = (i == 0 || i + 1 == name.size()) && trimmed(name.substr(i, 1)).empty();
    if (name[i] == ',' || name[i] == '\\' || outer_space) text += '\\';
    text += name[i];
  }
  return text;
}

std::int64_t parse_bytes(std::string_view text) {
  const auto digits = text.substr(0, text.find_first_not_of("0123456789."));
  auto unit = trimmed(text.substr(digits.size()));
  double bytes = digits.empty() ? 0 : parse_number<double>(digits);
  if (!unit.empty()) {
    const auto power =
        std::min(kSizeSuffixes.find(unit.front()), std::string_view("kmgt").find(unit.front()));
    unit.remove_prefix(1);
    const bool known = power != unit.npos && (unit.empty() || unit == "B" || unit == "iB");
    bytes = known ? std::ldexp(bytes, 10 * static_cast<int>(power + 1)) : 0;
  }
  if (bytes < 1 || bytes > 0x1p62) throw InputError("expected a size, like 300M or 2G");
  return static_cast<std::int64_t>(bytes);
}

std::string print_bytes(std::int64_t bytes) {
  std::string suffix;
  for (const char larger : kSizeSuffixes) {
    if (bytes % 1024 != 0) break;
    bytes /= 1024;
    suffix.assign(1, larger);
  }
  return std::to_string(bytes) + suffix;
}

void parse_class_weights(std::string_view text, ObjectiveOptions& objective) {
  objective.balance_classes = text == "balanced";
  objective.class_weights.clear();
  if (text == "balanced" || text == "none") return;
  for (const std::string& item : split_names(text, false)) {
    const auto equals = item.rfind('=');
    if (equals == std::string::npos) throw InputError("expected balanced, or LABEL=WEIGHT,...");
    const std::string label(trimmed(std::string_view(item).substr(0, equals)));
    const auto weight = parse_number<double>(trimmed(std::string_view(item).substr(equals + 1)));
    if (!objective.class_weights.emplace(label, weight).second) {
      throw InputError(fmt::format("label '{}' is given twice", label));
    }
  }
}

std::string print_class_weights(const ObjectiveOptions& objective) {
  if (objective.balance_classes) return "balanced";
  if (objective.class_weights.empty()) return "none";
  return joined(objective.class_weights, ",", [](const auto& entry) {
    return fmt::format("{}={}", escaped_name(entry.first), entry.second);
  });
}

}  // namespace

std::vector<std::string_view> list_items(std::string_view text) {
  if (text == "none") return {};
  auto items = split(text, ',');
  for (auto& item : items) {
    item = trimmed(item);
    if (item.empty()) throw InputError("the list has an empty item");
    // 1,024 and 0,001 are each meant as one number.
    if (item.size() > 1 && item[0] == '0' && item[1] >= '0' && item[1] <= '9') {
      throw InputError("commas separate the items of a list; write numbers like 1024 and 0.001");
    }
  }
  return items;
}

Binding bind(int& field) { return bind_number(field); }
Binding bind(std::int64_t& field) { return bind_number(field); }
Binding bind(std::uint64_t& field) { return bind_number(field); }
Binding bind(double& field) { return bind_number(field); }

Binding bind(Skip& field) {
  return {"FROM:TO",
          [&field](std::string_view text) {
            const auto ends = split(text, ':');
            if (ends.size() != 2) throw InputError("expected two layer numbers, like 0:2");
            field = {parse_number<int>(trimmed(ends[0])), parse_number<int>(trimmed(ends[1]))};
          },
          [&field] { return fmt::format("{}:{}", field.from, field.to); }};
}

Binding bind(bool& field) {
  return {"yes|no",
          [&field](std::string_view text) {
            field = text == "yes" || text == "true";
            if (!field && text != "no" && text != "false") throw InputError("expected yes or no");
          },
          [&field] { return field ? "yes" : "no"; }};
}

Binding bind_flag(bool& field) {
  return {"", bind(field).parse, [&field] { return field ? "yes" : ""; }, Binding::Kind::flag};
}

Binding bind_path(std::string& field, std::string syntax) {
  return {std::move(syntax),
          [&field](std::string_view text) {
            // No shell expands ~ in a config file, or in --out=~/runs.
            const char* home = std::getenv("HOME");
            field = text;
            if (text.starts_with("~/") && home != nullptr) field.replace(0, 1, home);
          },
          [&field] { return field; }, Binding::Kind::path};
}

Binding bind_column(std::string& field) {
  return {"COLUMN", [&field](std::string_view text) { field = text; }, [&field] { return field; },
          Binding::Kind::names};
}

Binding bind_columns(std::vector<std::string>& field) {
  return {"COLUMN,...", [&field](std::string_view text) { field = split_names(text); },
          [&field] { return joined(field, ",", escaped_name); }, Binding::Kind::names};
}

Binding bind_column_choice(ColumnChoice& field) {
  return {"auto|none|COLUMN,...",
          [&field](std::string_view text) {
            field = text == "none" ? std::vector<std::string>() : split_names(text);
          },
          [&field] {
            return !field ? "" : field->empty() ? "none" : joined(*field, ",", escaped_name);
          },
          Binding::Kind::names};
}

Binding bind_block_size(std::int64_t& field) {
  return {"all|N",
          [&field](std::string_view text) {
            const bool digits = text.find_first_not_of("0123456789") == std::string_view::npos;
            field = digits ? parse_number<std::int64_t>(text) : AnchoredOptions::kWholeSet;
            if (text != "all" && field < 1) throw InputError("expected all, or 1 or more samples");
          },
          [&field] { return field == AnchoredOptions::kWholeSet ? "all" : std::to_string(field); }};
}

Binding bind_level(std::optional<double>& field) {
  return {"LEVEL", [&field](std::string_view text) { config::bind(field.emplace()).parse(text); },
          [&field] { return field ? config::bind(*field).print() : ""; }};
}

Binding bind_count(std::optional<std::int64_t>& field) {
  return {"N",
          [&field](std::string_view text) {
            bind(field.emplace()).parse(text);
            if (*field < 1) throw InputError("expected 1 or more");
          },
          [&field] { return field ? std::to_string(*field) : ""; }};
}

Binding bind_rank(int& field) {
  return {
      "auto|N",
      [&field](std::string_view text) {
        field = text == "auto" ? AnchoredOptions::kAutoRank : parse_number<int>(text);
        if (text != "auto" && field < 0) throw InputError("expected auto, or 0 or more");
      },
      [&field] { return field == AnchoredOptions::kAutoRank ? "auto" : std::to_string(field); }};
}

Binding bind_bytes(std::int64_t& field) {
  return {"SIZE", [&field](std::string_view text) { field = parse_bytes(text); },
          [&field] { return print_bytes(field); }};
}

Binding bind_duration(double& seconds) {
  const auto parse = [&seconds](std::string_view text) {
    seconds = 0;
    if (text == "none") return;
    const auto parts = split(text, ':');
    const std::size_t suffix = text.empty() ? 0 : std::string_view("smh").find(text.back());
    if (parts.size() == 1 && suffix != std::string_view::npos) {
      config::bind(seconds).parse(text.substr(0, text.size() - 1));
      seconds *= std::pow(60, suffix);
    } else if (parts.size() == 1) {
      config::bind(seconds).parse(text);
    } else if (parts.size() == 3) {  // 1:30 could mean minutes or hours, so it is refused
      for (const auto part : parts) {
        std::uint64_t count = 0;
        config::bind(count).parse(part);
        seconds = 60 * seconds + static_cast<double>(count);
      }
    }
    if (seconds <= 0) throw InputError("expected a time such as 90s, 45m, 1.5h or 1:30:00");
  };
  return {"none|TIME", parse,
          [&seconds] { return seconds > 0 ? fmt::format("{}s", seconds) : "none"; }};
}

Binding bind_budget(std::optional<double>& seconds) {
  const auto parse = [&seconds](std::string_view text) {
    seconds.reset();
    if (text == "all") seconds = INFINITY;
    if (text != "all" && text != "none") bind_duration(seconds.emplace()).parse(text);
  };
  const auto print = [&seconds]() -> std::string {
    double shown = seconds.value_or(0);
    return std::isinf(shown) ? "all" : bind_duration(shown).print();
  };
  return {"none|all|TIME", parse, print};
}

Binding bind_ensemble(Options& options) {
  const auto parse = [&options](std::string_view text) {
    options.ensemble = 1;
    options.ensemble_is_open = text == "auto";
    if (text != "auto") config::bind(options.ensemble).parse(text);
  };
  const auto print = [&options] {
    const bool is_open = options.budget && options.ensemble_is_open && options.ensemble == 1;
    return is_open ? "auto" : std::to_string(options.ensemble);
  };
  return {"auto|N", parse, print};
}

Binding bind_class_weights(ObjectiveOptions& objective) {
  return {"none|balanced|LABEL=X,...",
          [&objective](std::string_view text) { parse_class_weights(text, objective); },
          [&objective] { return print_class_weights(objective); }, Binding::Kind::names};
}

}  // namespace bcdnet::config

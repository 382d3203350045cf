// How each type of setting is read from text and written back. Only syntax is checked here.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "bcdnet/errors.hpp"
#include "bcdnet/options.hpp"
#include "model/names.hpp"
#include "support/text.hpp"

namespace bcdnet::config {

/// Ties an option to its field, which must outlive it.
struct Binding {
  enum class Kind { value, flag, path, names };

  std::string syntax;                           // placeholders in capitals, literal words not
  std::function<void(std::string_view)> parse;  // throws InputError that says what it expected
  std::function<std::string()> print;           // what `parse` reads back; empty if unset
  Kind kind = Kind::value;
};

Binding bind(bool& field);
Binding bind(int& field);
Binding bind(std::int64_t& field);
Binding bind(std::uint64_t& field);
Binding bind(double& field);
Binding bind(Skip& field);
Binding bind_flag(bool& field);
Binding bind_path(std::string& field, std::string syntax);
Binding bind_column(std::string& field);
Binding bind_columns(std::vector<std::string>& field);
Binding bind_column_choice(ColumnChoice& field);
Binding bind_block_size(std::int64_t& field);
Binding bind_level(std::optional<double>& field);
Binding bind_count(std::optional<std::int64_t>& field);
Binding bind_rank(int& field);
Binding bind_bytes(std::int64_t& field);
Binding bind_duration(double& seconds);
/// `all` is infinite, until the job resolves it.
Binding bind_budget(std::optional<double>& seconds);
Binding bind_ensemble(Options& options);
Binding bind_class_weights(ObjectiveOptions& objective);

/// The items of a list of numbers or words; none for `none`.
std::vector<std::string_view> list_items(std::string_view text);

template <class Enum>
requires std::is_enum_v<Enum> Binding bind(Enum& field) {
  const auto syntax = joined(model::names(field), "|", [](std::string_view name) { return name; });
  return {syntax,
          [&field, syntax](std::string_view text) {
            const auto value = model::from_name<Enum>(text);
            if (!value) throw InputError("expected one of " + replaced(syntax, '|', ", "));
            field = *value;
          },
          [&field] { return std::string(model::name_of(field)); }};
}

template <class T>
Binding bind(std::vector<T>& field) {
  T example{};
  return {config::bind(example).syntax + ",...",
          [&field](std::string_view text) {
            field.clear();
            for (const auto item : list_items(text)) config::bind(field.emplace_back()).parse(item);
          },
          [&field] {
            const auto print = [](T item) { return config::bind(item).print(); };
            return field.empty() ? std::string("none") : joined(field, ",", print);
          }};
}

/// `auto` leaves the list to the preset.
template <class T>
Binding bind(PresetList<T>& field, const PresetList<T>& open) {
  const Binding plain = config::bind(static_cast<std::vector<T>&>(field));
  return {"auto|" + plain.syntax,
          [&field, open, plain](std::string_view text) {
            field = text == "auto" ? open : PresetList<T>();
            if (text != "auto") plain.parse(text);
          },
          [&field, plain] { return field.is_open() ? "auto" : plain.print(); }};
}

/// `auto` leaves the field empty.
template <class T>
Binding bind(std::optional<T>& field, Binding (*bind_value)(T&) = config::bind) {
  T example{};
  return {"auto|" + bind_value(example).syntax,
          [&field, bind_value](std::string_view text) {
            field.reset();
            if (text != "auto") bind_value(field.emplace()).parse(text);
          },
          [&field, bind_value] { return field ? bind_value(*field).print() : "auto"; }};
}

}  // namespace bcdnet::config

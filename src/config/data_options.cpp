#include "config/data_options.hpp"
#include "data/cells/strings.hpp"

namespace bcdnet::config {
namespace {

Binding bind_decimal_mark(char& mark) {
  return {"point|comma",
          [&mark](std::string_view text) {
            if (text != "point" && text != "comma") throw InputError("expected point or comma");
            mark = text == "comma" ? ',' : '.';
          },
          [&mark] { return std::string(mark == ',' ? "comma" : "point"); }};
}

Binding bind_date_order(data::DateOrder& order) {
  return {"dmy|mdy|ymd",
          [&order](std::string_view text) {
            const auto named = data::order_named(text);
            if (!named) throw InputError("expected dmy, mdy or ymd");
            order = *named;
          },
          [&order] { return std::string(data::order_name(order)); }};
}

Binding bind_rules(data::Rules& rules) {
  return {"1|2|3|4",
          [&rules](std::string_view text) {
            if (!data::is_among(text, {"1", "2", "3", "4"}))
              throw InputError("expected 1, 2, 3 or 4");
            rules.version = text[0] - '0';
          },
          [&rules] { return std::to_string(rules.version); }};
}

/// A backslash escapes only a comma or itself, so that \N needs none. Empty items do not count.
std::vector<std::string> split_words(std::string_view text) {
  std::vector<std::string> words(1);
  for (; !text.empty(); text.remove_prefix(1)) {
    if (text.front() == ',') {
      words.emplace_back();
      continue;
    }
    if (text.starts_with("\\,") || text.starts_with("\\\\")) text.remove_prefix(1);
    words.back() += text.front();
  }
  for (std::string& word : words) word = data::as_word(word);
  std::erase(words, "");
  return words;
}

Binding bind_words(std::optional<std::vector<std::string>>& words) {
  const auto escaped = [](const std::string& word) {
    return replaced(replaced(word, '\\', "\\\\"), ',', "\\,");
  };
  return {"WORD,...", [&words](std::string_view text) { words = split_words(text); },
          [&words, escaped]() -> std::string {
            if (!words) return "";
            return words->empty() ? "," : joined(*words, ",", escaped);
          },
          Binding::Kind::names};
}

Binding bind_dimensions(std::optional<std::vector<std::string>>& names) {
  Binding binding = bind_column_choice(names);
  binding.syntax = "none|DIM,...";
  return binding;
}

}  // namespace

OptionGroup data_options(data::Source& source) {
  return {
      "Data",
      {{"format", bind(source.format), "The file format; auto tells it from the content.",
        kReadsData},
       {"header", bind(source.header), "Whether the first row of a table names its columns.",
        kReadsData},
       {"task", bind(source.task), "What to predict; auto tells it from the labels.",
        kTrain | kInspect},
       {"label", bind_columns(source.label_columns),
        "The label column of a table, by name or position (from 1), or the label variable of an "
        "archive; several for regression. By default the last.",
        kReadsData},
       {"features", bind_columns(source.feature_columns),
        "The feature columns or variables. By default all the others.", kReadsData},
       {"ignore", bind_columns(source.ignored_columns), "Columns of a table to leave out.",
        kReadsData},
       {"include", bind_columns(source.included_columns),
        "Columns to use although they look like identifiers, and with their rare levels.",
        kTrain | kInspect},
       {"categorical", bind_columns(source.categorical_columns),
        "Columns to one-hot encode even though they hold numbers.", kTrain | kInspect},
       {"weight", bind_column(source.weight_column), "A column of sample weights.",
        kTrain | kEvaluate | kInspect},
       {"sample-dims", bind_dimensions(source.sample_dimensions),
        "Each point of these dimensions of NetCDF is a sample. The others are flattened, and a "
        "variable that lacks some is repeated. none makes each file one sample. By default the "
        "label's first dimension, or those that the model remembers.",
        kReadsData},
       {"derivatives", bind_columns(source.derivative_columns),
        "The targets' derivatives by the numeric features: an array [samples, outputs, inputs] of "
        "an archive, or columns in that order. Some may be missing.",
        kTrain | kEvaluate | kInspect},
       {"decimal", bind(source.decimal, bind_decimal_mark), "The decimal mark of a table.",
        kReadsData},
       {"date-order", bind(source.date_order, bind_date_order),
        "The order of day, month and year in dates such as 01/02/03.", kReadsData},
       {"missing", bind_words(source.missing_words),
        "The words or numbers that mean a missing value, in place of the built-in list. Empty "
        "cells always do. The model remembers them.",
        kReadsData},
       {"fold-text", bind_flag(source.fold_text),
        "Join levels and labels that differ only in case or a trailing full stop.",
        kTrain | kInspect},
       {"drop-unlabelled", bind_flag(source.drop_unlabelled),
        "Skip rows without a label, and report their count.", kTrain | kEvaluate | kInspect},
       {"keep", bind_columns(source.kept_columns),
        "Columns of the input to copy to the output, after the predictions. @file is the name of "
        "each row's file.",
        kPredict},
       {"table-rules", bind_rules(source.rules),
        "How cells become inputs. 1, 2 and 3 repeat bcdnet 0.1, 0.2 and 0.3, for their runs and "
        "checkpoints.",
        kTrain | kInspect}}};
}

}  // namespace bcdnet::config

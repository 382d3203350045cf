#include "cli/options/data_options.hpp"

namespace bcdnet::cli {
namespace {

Binding bind_decimal_mark(char& mark) {
  return {"point|comma",
          [&mark](std::string_view text) {
            if (text != "point" && text != "comma") throw InputError("expected point or comma");
            mark = text == "comma" ? ',' : '.';
          },
          [&mark] { return std::string(mark == ',' ? "comma" : "point"); }};
}

}  // namespace

OptionGroup data_options(data::Source& source) {
  return {"Data",
          {{"format", bind(source.format), "The file format; auto tells it from the content.",
            kReadsData},
           {"header", bind(source.header), "Whether the first row of a table names its columns.",
            kReadsData},
           {"task", bind(source.task), "What to predict; auto tells it from the labels.",
            kTrain | kInspect},
           {"label", bind_columns(source.label_columns),
            "The label column of a table, by name or position (from 1); several for regression. By "
            "default the last.",
            kReadsData},
           {"ignore", bind_columns(source.ignored_columns), "Columns of a table to leave out.",
            kReadsData},
           {"categorical", bind_columns(source.categorical_columns),
            "Columns to one-hot encode even though they hold numbers.", kTrain | kInspect},
           {"weight", bind_column(source.weight_column), "A column of sample weights.",
            kTrain | kEvaluate | kInspect},
           {"decimal", bind(source.decimal, bind_decimal_mark), "The decimal mark of a table.",
            kReadsData}}};
}

}  // namespace bcdnet::cli

#include "job/commands/predicted_csv.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string_view>

namespace bcdnet::job {
namespace {

bool is_signed_number(std::string_view text) {
  if (!text.starts_with('-') && !text.starts_with('+')) return false;
  text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() && std::isfinite(value) &&
         !text.starts_with('-');
}

bool could_run_as_formula(std::string_view text) {
  const auto first = text.find_first_not_of(" \n");
  return first != std::string_view::npos && text.find_first_of("=+-@\t\r") == first &&
         !is_signed_number(text);
}

std::string csv_field(std::string text) {
  if (could_run_as_formula(text)) text.insert(0, "'");
  const bool plain = !text.empty() && text.find_first_of(",;\"\t\r\n") == std::string::npos &&
                     text.front() != ' ' && text.back() != ' ';
  if (plain) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// With the digits that the model's precision can tell apart.
void append_number(double value, bool double_precision, std::string& csv) {
  if (std::isnan(value)) return;
  std::array<char, 32> digits{};
  char* const first = digits.data();
  char* const last = first + digits.size();
  const auto written = double_precision
                           ? std::to_chars(first, last, value)
                           : std::to_chars(first, last, value, std::chars_format::general, 9);
  csv.append(first, written.ptr);
}

}  // namespace

PredictedCsv::PredictedCsv(const Predictions& predictions) : predictions_(predictions) {
  for (const auto& label : predictions.model.schema.labels)
    label_fields_.push_back(csv_field(label));
}

std::string PredictedCsv::header() const {
  const data::Schema& schema = predictions_.model.schema;
  const std::vector<std::string> names = schema.predicted_names();
  const bool has_classes = schema.task == Task::classification;
  std::string line = has_classes ? "prediction," : "";
  for (const std::string& quantity : predictions_.quantities()) {
    for (std::size_t k = 0; k < names.size(); ++k)
      line += csv_field(k == 0 && !has_classes ? quantity : quantity + '_' + names[k]) + ',';
  }
  if (predictions_.extras.outside) line += "outside,";
  if (predictions_.extras.steps) line += "sample,step,";
  for (const std::string& name : predictions_.shard.kept_names)
    line += (name == data::kFileColumn ? name : csv_field(name)) + ',';
  line.back() = '\n';
  return line;
}

void PredictedCsv::append(const PredictedRow& row, std::string& csv) const {
  const model::Model& model = predictions_.model;
  if (!label_fields_.empty()) {
    if (row.label) csv += label_fields_[*row.label];
    csv += ',';
  }
  for (const double value : row.values) {
    append_number(value, model.double_precision || model.transforms.outputs_need_inputs(), csv);
    csv += ',';
  }
  if (row.outside) csv += std::to_string(*row.outside) + ',';
  if (row.step > 0) csv += std::to_string(row.sample) + ',' + std::to_string(row.step) + ',';
  for (const std::string& cell : row.kept) {
    if (!cell.empty()) csv += csv_field(cell);
    csv += ',';
  }
  // Many readers would skip an empty line.
  if (csv.size() == 1 || csv.ends_with("\n,")) csv.insert(csv.size() - 1, "\"\"");
  csv.back() = '\n';
}

}  // namespace bcdnet::job

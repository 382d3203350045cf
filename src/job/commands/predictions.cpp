#include "job/commands/predictions.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string_view>

#include "model/loss.hpp"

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
  std::array<char, 32> digits{};
  char* const first = digits.data();
  char* const last = first + digits.size();
  const auto written = double_precision
                           ? std::to_chars(first, last, value)
                           : std::to_chars(first, last, value, std::chars_format::general, 9);
  csv.append(first, written.ptr);
}

}  // namespace

PredictionFormatter::PredictionFormatter(const model::Model& model, const data::Shard& shard)
    : model_(model), shard_(shard), probabilities_(model::has_probabilities(model.loss)) {
  for (const auto& label : model.schema.labels) label_fields_.push_back(csv_field(label));
}

std::string PredictionFormatter::header() const {
  std::string line = "prediction";
  const data::Schema& schema = model_.schema;
  for (const auto& label : schema.labels) {
    line += ',' + csv_field((probabilities_ ? "probability_" : "score_") + label);
  }
  for (std::size_t target = 1; target < schema.targets.size(); ++target) {
    line += ',' + csv_field("prediction_" + schema.targets[target]);
  }
  for (std::size_t target = 0; model_.has_deviations() && target < schema.targets.size(); ++target)
    line += ',' + csv_field(target == 0 ? "deviation" : "deviation_" + schema.targets[target]);
  for (const std::string& name : shard_.kept_names) line += ',' + csv_field(name);
  return line + '\n';
}

void PredictionFormatter::append_rows(std::int64_t first, std::span<const double> outputs,
                                      std::string& csv) const {
  std::vector<double> row(model_.schema.outputs() * (model_.has_deviations() ? 2 : 1));
  const std::int64_t kept = std::ssize(shard_.kept_names);
  auto cell = shard_.kept.begin() + first * kept;
  for (; !outputs.empty(); outputs = outputs.subspan(row.size())) {
    std::copy_n(outputs.begin(), row.size(), row.begin());
    if (model_.schema.task == Task::classification) {
      csv += label_fields_[std::max_element(row.begin(), row.end()) - row.begin()];
      csv += ',';
      if (probabilities_) model::to_probabilities(model_.loss, row);
    }
    for (const double value : row) {
      append_number(value, model_.double_precision, csv);
      csv += ',';
    }
    for (const auto end = cell + kept; cell != end; ++cell) {
      if (!cell->empty()) csv += csv_field(*cell);
      csv += ',';
    }
    csv.back() = '\n';
  }
}

}  // namespace bcdnet::job

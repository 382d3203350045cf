#include "job/commands/predictions.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string_view>

#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "model/trust/outside.hpp"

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

Predictions::Predictions(const model::Model& model, const data::Shard& shard, ExtraColumns extras)
    : model_(model),
      shard_(shard),
      extras_(extras),
      probabilities_(model::has_probabilities(model.loss)) {
  for (const auto& label : model.schema.labels) label_fields_.push_back(csv_field(label));
}

std::vector<std::string> Predictions::quantities() const {
  std::vector<std::string> names{"prediction"};
  if (model_.has_deviations()) names.emplace_back("deviation");
  if (extras_.interval) names.insert(names.end(), {"lower", "upper"});
  return names;
}

std::string Predictions::header() const {
  const data::Schema& schema = model_.schema;
  std::string line;
  for (const std::string& quantity : quantities()) {
    line += quantity + ',';
    for (std::size_t target = 1; target < schema.targets.size(); ++target)
      line += csv_field(quantity + '_' + schema.targets[target]) + ',';
  }
  for (const auto& label : schema.labels)
    line += csv_field((probabilities_ ? "probability_" : "score_") + label) + ',';
  if (extras_.outside) line += "outside,";
  for (const std::string& name : shard_.kept_names) line += csv_field(name) + ',';
  line.back() = '\n';
  return line;
}

void Predictions::append_rows(std::string& csv, const std::function<void()>& flush) const {
  std::vector<double> values(model_.schema.outputs() * quantities().size());
  const auto append_tile = [&](std::int64_t row, std::span<const double> outputs) {
    for (; !outputs.empty(); outputs = outputs.subspan(values.size())) {
      std::copy_n(outputs.begin(), values.size(), values.begin());
      append_row(row++, values, csv);
    }
    flush();
  };
  model::predict(model_, shard_, append_tile,
                 model_.has_deviations() ? model::Deviations::appended : model::Deviations::none,
                 model::Arithmetic::as_trained, extras_.interval);
}

void Predictions::append_row(std::int64_t row, std::span<double> values, std::string& csv) const {
  if (model_.schema.task == Task::classification) {
    csv += label_fields_[std::ranges::max_element(values) - values.begin()];
    csv += ',';
    if (probabilities_) model::to_probabilities(model_.loss, values);
  }
  for (const double value : values) {
    append_number(value, model_.double_precision, csv);
    csv += ',';
  }
  if (extras_.outside) csv += std::to_string(model::inputs_outside(model_, shard_, row)) + ',';
  const std::size_t kept = shard_.kept_names.size();
  for (const std::string& cell : std::span(shard_.kept).subspan(row * kept, kept)) {
    if (!cell.empty()) csv += csv_field(cell);
    csv += ',';
  }
  csv.back() = '\n';
}

}  // namespace bcdnet::job

#include "model/transforms/description.hpp"

#include <fmt/format.h>

#include <map>
#include <span>

#include "data/cells/strings.hpp"
#include "model/columns.hpp"

namespace bcdnet::model {
namespace {

using Columns = std::vector<NumericColumn>;

std::string sum_text(const std::vector<Term>& terms, const Columns& columns) {
  constexpr std::size_t kMostTerms = 12;
  std::string text;
  for (const auto [index, factor] : std::span(terms).first(std::min(terms.size(), kMostTerms))) {
    const std::string size = fmt::format("{:.6g} ", std::abs(factor));
    text += text.empty() ? (factor < 0 ? "-" : "") : (factor < 0 ? " - " : " + ");
    text += (size == "1 " ? "" : size) + column_at(columns, index).name;
  }
  return terms.size() > kMostTerms
             ? fmt::format("{} and {} more terms", text, terms.size() - kMostTerms)
             : text;
}

std::string law_text(const Law& law, const Transforms& transforms, const data::Schema& schema) {
  const bool is_of_changes = !transforms.state.empty();
  std::vector<Term> sources = law.inputs;
  for (const auto [k, factor] : law.targets) {
    if (is_of_changes) std::erase(sources, Term{transforms.state[k].input, factor});
    for (Term& source : sources)
      source.factor -= is_of_changes && source.index == transforms.state[k].input ? factor : 0;
  }
  const std::string left = sum_text(law.targets, numeric_targets(schema));
  std::string right = sum_text(sources, numeric_inputs(schema));
  if (is_of_changes && right.empty() && law.constant == 0) return left + " never changes";
  if (right.empty()) {
    right = fmt::format("{:.6g}", law.constant);
  } else if (law.constant != 0) {
    right += fmt::format(" {} {:.6g}", law.constant < 0 ? '-' : '+', std::abs(law.constant));
  }
  return fmt::format("{} {} {}", left, is_of_changes ? "changes by" : "=", right);
}

void describe_side(std::string_view side, const std::vector<Logarithm>& logs,
                   const Columns& columns, std::vector<std::string>& lines) {
  std::map<double, std::vector<std::string>> by_power;
  for (const Logarithm& log : logs)
    by_power[log.power].push_back(column_at(columns, log.index).name);
  for (const auto& [power, names] : by_power) {
    lines.push_back(fmt::format("{} {}: {}", side,
                                power == 0   ? "seen as logarithms"
                                : power == 1 ? "kept from going negative"
                                             : fmt::format("seen to the power 1/{}", 1 / power),
                                data::shown_list(names)));
  }
}

}  // namespace

std::vector<std::string> describe(const Transforms& transforms, const data::Schema& schema) {
  constexpr std::size_t kMostLaws = 20;
  const Columns inputs = numeric_inputs(schema);
  std::vector<std::string> lines, state;
  for (const Increment& one : transforms.state) state.push_back(column_at(inputs, one.input).name);
  if (!state.empty()) lines.push_back("the state that it advances: " + data::shown_list(state));
  describe_side("inputs", transforms.inputs, inputs, lines);
  if (state.empty()) describe_side("targets", transforms.targets, numeric_targets(schema), lines);
  const std::vector<Law>& laws = transforms.laws;
  for (std::size_t i = 0; i < std::min(laws.size(), kMostLaws); ++i) {
    lines.push_back(
        fmt::format("law {} of {}: {}", i + 1, laws.size(), law_text(laws[i], transforms, schema)));
  }
  return lines;
}

}  // namespace bcdnet::model

#pragma once

#include <span>
#include <string>

#include "plan/cost_model.hpp"

namespace bcdnet::plan {

/// For people: the rates, a row per rank count, and what limits each.
std::string plan_text(const CostModel& model, std::span<const int> rank_counts,
                      const std::string& link_source);
std::string plan_csv(const CostModel& model, std::span<const int> rank_counts);

}  // namespace bcdnet::plan

// The names of a variable's cells, such as "Y[H2O2]" and "sst[lat=10,lon=30]", and back.
#pragma once

#include <string>
#include <vector>

#include "data/grids/grid.hpp"

namespace bcdnet::data {

/// Each point's coordinate, in as few digits as tell them apart; or else its index.
std::vector<std::string> spell_points(const Axis& axis);

/// By their coordinates, if the field has any.
std::vector<std::string> cell_names(const Field& field);
/// "Y[0]", "Y[1]" and so on.
std::vector<std::string> cell_names_by_position(const Field& field);

/// The columns that `item` stands for: a variable, or its cells by a position or by some or all of
/// their coordinates. None if it names nothing. Of two variables of one name, `prefers_paired`
/// chooses.
std::vector<std::int64_t> columns_named(const Grid& grid, const std::string& item,
                                        bool prefers_paired);

/// The one of `variables` that `item` names, with or without cells. Empty if there is none.
std::string variable_named(const std::vector<std::string>& variables, const std::string& item);

}  // namespace bcdnet::data

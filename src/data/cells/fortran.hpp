// Numbers as Fortran's formatted output spells them.
#pragma once

#include <optional>
#include <string_view>

namespace bcdnet::data {

/// The value of "1.0D-01", or of "1.2-104", where a third digit has displaced the exponent's
/// letter. Nothing for any other text, plain numbers included.
std::optional<double> parse_fortran_number(std::string_view text, char decimal = '.');

/// Fields of a fixed width leave no blank before a number that fills one, as in "5.1E-01-9.5E-01".
/// The length of the first number, if a second follows it so; else 0.
std::size_t first_of_joined_numbers(std::string_view text);

}  // namespace bcdnet::data

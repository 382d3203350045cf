// What the name of a column suggests.
#pragma once

#include <string_view>

namespace bcdnet::data {

bool is_named_as_identifier(std::string_view name);
/// As "store_id" or "zip", but not "mach_number": its repeated numbers stand for things.
bool is_named_as_code(std::string_view name);
/// As an identifier, as "run", or without a word.
bool is_named_as_counter(std::string_view name);
bool is_named_as_label(std::string_view name);
/// Whether a column of numbers by this name may hold dates such as 20240131.
bool is_named_as_date(std::string_view name);
bool is_named_as_year(std::string_view name);

}  // namespace bcdnet::data

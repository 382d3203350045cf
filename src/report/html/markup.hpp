// Pieces of a page. Arguments are plain text and are escaped here, except those named `html`.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bcdnet::report {

using TableRow = std::vector<std::string>;
using Facts = std::vector<std::pair<std::string, std::string>>;

std::string escaped(std::string_view text);
std::string element(std::string_view tag, std::string_view text);
/// The first row is the header.
std::string table(const std::vector<TableRow>& rows);
/// Names and values, as large tiles.
std::string tiles(const Facts& facts);
/// Names and values, in compact columns.
std::string listing(const Facts& facts);
std::string figure(std::string_view title, std::string_view html, std::string_view note = {});
/// A heading over figures that flow side by side; nothing if there are none.
std::string figure_grid(std::string_view heading, std::string_view html);
/// A list under a small heading; nothing if it is empty.
std::string sentences(std::string_view heading, const std::vector<std::string>& lines);
std::string alerts(const std::vector<std::string>& lines);
/// In two columns, if both have content and there is room.
std::string side_by_side(std::string_view left_html, std::string_view right_html);
std::string document(std::string_view title, std::string_view html);

}  // namespace bcdnet::report

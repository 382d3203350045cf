#include "report/html/markup.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace bcdnet::report {
namespace {

constexpr std::string_view kStyleSheet = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 1120px; margin: 0 auto; padding: 16px 24px 48px; }
h1 { font-size: 24px; margin: 24px 0 8px; overflow-wrap: anywhere; }
h2 { font-size: 18px; margin: 32px 0 12px; border-bottom: 1px solid #d8dee4; }
h3 { font-size: 15px; margin: 0 0 2px; }
ul { margin: 0 0 10px; padding-left: 18px; font-size: 14px; overflow-wrap: anywhere; }
.alert { color: #1c2128; background: #fff1e5; border-left: 4px solid #d55e00; margin: 6px 0;
         padding: 4px 10px; }
.alert + :not(.alert), figure + figure { margin-top: 14px; }
.grid > figure { margin-top: 0; }
p, .note, dt { color: #57606a; }
dd { margin: 0; overflow-wrap: anywhere; }
.tiles { display: flex; flex-wrap: wrap; gap: 10px; }
.tiles div { background: #f3f5f7; border-radius: 6px; padding: 8px 14px; }
.tiles dt, .note, .legend { font-size: 13px; }
.tiles dd { font-size: 19px; font-weight: 600; }
.listing { columns: 300px; column-gap: 32px; font-size: 14px; }
.listing div { display: flex; gap: 8px; break-inside: avoid; }
.listing dt { flex: 0 0 130px; }
.grid { display: grid; gap: 24px 32px; margin-bottom: 20px;
        grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); }
figure { margin: 0; min-width: 0; }
figcaption { font-weight: 600; margin-bottom: 4px; overflow-wrap: anywhere; }
figcaption::first-letter { text-transform: uppercase; }
svg { width: 100%; font-size: 12px; fill: #57606a; }
.legend { display: flex; flex-wrap: wrap; gap: 0 16px; justify-content: center; }
.legend svg { width: 26px; height: 10px; margin-right: 4px; }
.scroll { overflow: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #eaeef2; }
figure td, figure th { white-space: nowrap; }
li { white-space: pre-wrap; }
th:first-child, td:first-child { text-align: left; }
.confusion { max-height: 560px; }
.confusion th, .confusion td { padding: 4px 6px; font-size: 12px; border: 1px solid #fff; }
)";

std::string definition_list(std::string_view style, const Facts& facts) {
  std::string html;
  for (const auto& [name, value] : facts) {
    html += fmt::format("<div>{}{}</div>\n", element("dt", name), element("dd", value));
  }
  return fmt::format("<dl class=\"{}\">\n{}</dl>\n", style, html);
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string html;
  for (const char c : printable(text)) {
    if (std::string_view("&<>\"'").find(c) == std::string_view::npos) {
      html += c;
    } else {
      html += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return html;
}

std::string element(std::string_view tag, std::string_view text) {
  return fmt::format("<{0}>{1}</{0}>", tag, escaped(text));
}

std::string table(const std::vector<TableRow>& rows) {
  std::string html;
  for (const TableRow& row : rows) {
    html += "<tr>";
    for (const auto& cell : row) html += element(&row == rows.data() ? "th" : "td", cell);
    html += "</tr>\n";
  }
  return fmt::format("<div class=\"scroll\"><table>\n{}</table></div>\n", html);
}

std::string tiles(const Facts& facts) { return definition_list("tiles", facts); }

std::string listing(const Facts& facts) { return definition_list("listing", facts); }

std::string figure(std::string_view title, std::string_view html, std::string_view note) {
  if (html.empty()) return {};
  return fmt::format("<figure>{}\n{}<div class=\"note\">{}</div></figure>\n",
                     element("figcaption", title), html, escaped(note));
}

std::string figure_grid(std::string_view heading, std::string_view html) {
  if (html.empty()) return {};
  return fmt::format("{}\n<div class=\"grid\">\n{}</div>\n", element("h2", heading), html);
}

std::string sentences(std::string_view heading, const std::vector<std::string>& lines) {
  if (lines.empty()) return {};
  return fmt::format(
      "{}<ul>\n{}</ul>\n", element("h3", heading),
      joined(lines, "\n", [](const std::string& line) { return element("li", line); }));
}

std::string alerts(const std::vector<std::string>& lines) {
  return joined(lines, "", [](const std::string& line) {
    return fmt::format("<p class=\"alert\">{}</p>\n", escaped(line));
  });
}

std::string side_by_side(std::string_view left_html, std::string_view right_html) {
  if (left_html.empty()) return std::string(right_html);
  return fmt::format("<div class=\"grid\">\n<div>{}</div>\n<div>{}</div></div>\n", left_html,
                     right_html);
}

std::string document(std::string_view title, std::string_view html) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
{}
<style>{}</style>
</head>
<body>
{}</body>
</html>
)",
                     element("title", title), kStyleSheet, html);
}

}  // namespace bcdnet::report

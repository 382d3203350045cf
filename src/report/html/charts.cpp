#include "report/html/charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "report/html/markup.hpp"

namespace bcdnet::report {
namespace {

constexpr double kChartWidth = 520;
constexpr double kBelowPlot = 42;
constexpr double kCharacterWidth = 7.5;
constexpr std::size_t kMostMarkers = 40;

// Okabe and Ito's palette, which colour-blind readers can tell apart, and a grey and a wine red.
constexpr std::array kPalette{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00",
                              "#56b4e9", "#000000", "#f0e442", "#999999", "#882255"};

const char* colour_at(std::size_t index) { return kPalette[index % kPalette.size()]; }

struct PlotArea {
  double left;
  double right;
  double top;
  double bottom;

  double x(double position) const { return left + position * (right - left); }
  double y(double position) const { return bottom - position * (bottom - top); }
};

std::string svg_text(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     escaped(text));
}

std::string grid_line(double x1, double y1, double x2, double y2) {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="#e4e8ec"/>)", x1, y1, x2,
                     y2);
}

double label_width(const Axis& axis) {
  std::size_t longest = 0;
  for (const double tick : axis.ticks()) longest = std::max(longest, axis.label(tick).size());
  return kCharacterWidth * static_cast<double>(longest);
}

std::string horizontal_axis(const PlotArea& area, const Axis& axis, std::string_view title) {
  std::string svg;
  double free_from = 0;
  for (const double tick : axis.ticks()) {
    const double x = area.x(axis.position(tick));
    svg += grid_line(x, area.top, x, area.bottom);
    if (x < free_from) continue;
    svg += svg_text(x, area.bottom + 17, "middle", axis.label(tick));
    free_from = x + label_width(axis);
  }
  return svg + svg_text(area.x(0.5), area.bottom + 35, "middle", title);
}

std::string vertical_axis(const PlotArea& area, const Axis& axis, std::string_view title) {
  std::string svg;
  for (const double tick : axis.ticks()) {
    const double y = area.y(axis.position(tick));
    svg += grid_line(area.left, y, area.right, y);
    svg += svg_text(area.left - 7, y + 4, "end", axis.label(tick));
  }
  return svg + fmt::format(R"svg(<g transform="rotate(-90)">{}</g>)svg",
                           svg_text(-area.y(0.5), 13, "middle", title));
}

std::string stroke_of(const Series& series) {
  if (series.style == Series::Style::guide) return R"(stroke="#8c959f" stroke-width="1.5")";
  // Once the colours run out, dots tell the series apart.
  const auto* dashes = series.colour < kPalette.size() ? "none" : "2 2";
  return fmt::format(R"(stroke="{}" stroke-width="2" stroke-dasharray="{}")",
                     colour_at(series.colour),
                     series.style == Series::Style::dashed ? "6 4" : dashes);
}

std::string legend_entry(std::string_view stroke, std::string_view name) {
  if (name.empty()) return {};
  return fmt::format(R"(<span><svg><path d="M0 5H26" {}/></svg>{}</span>)", stroke, escaped(name));
}

std::string framed(const PlotArea& area, std::string_view description, std::string_view svg,
                   std::string_view legend) {
  return fmt::format(
      "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">{}</svg>\n"
      "<div class=\"legend\">{}</div>\n",
      kChartWidth, area.bottom + kBelowPlot, escaped(description), svg, legend);
}

std::string draw_series(const Series& series, const PlotArea& area, const Axis& x_axis,
                        const Axis& y_axis) {
  const bool dots = series.style == Series::Style::dots;
  const bool marked = series.style == Series::Style::line && series.points.size() <= kMostMarkers;
  const char* colour = colour_at(series.colour);
  std::string path;
  std::string markers;
  for (const Point& point : series.points) {
    const double x = area.x(x_axis.position(point.x));
    const double y = area.y(y_axis.position(point.y));
    path += fmt::format("{:.1f},{:.1f} ", x, y);
    if (!dots && !marked) continue;
    markers += fmt::format(
        R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"{}><title>{:.6g}, {:.6g}</title></circle>)", x, y,
        point.hollow ? 4 : 2.5, point.hollow ? R"( fill="#fff")" : "", point.x, point.y);
  }
  if (dots) return fmt::format(R"(<g fill="{}" fill-opacity="0.45">{}</g>)", colour, markers);
  return fmt::format(
      R"(<polyline points="{0}" fill="none" {1}/><g fill="{2}" stroke="{2}">{3}</g>)", path,
      stroke_of(series), colour, markers);
}

}  // namespace

std::string xy_chart(const AxisSpec& x, const AxisSpec& y, std::vector<Series> series) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (Series& one : series) {
    std::erase_if(one.points, [](Point p) { return !std::isfinite(p.x) || !std::isfinite(p.y); });
    for (const Point& point : one.points) {
      xs.push_back(point.x);
      ys.push_back(point.y);
    }
  }
  if (xs.empty()) return {};
  const Axis x_axis(xs, x.scale);
  const Axis y_axis(ys, y.scale);
  const PlotArea area{30 + label_width(y_axis), kChartWidth - 6 - label_width(x_axis) / 2, 10, 250};
  auto svg = horizontal_axis(area, x_axis, x.title) + vertical_axis(area, y_axis, y.title);
  std::string legend;
  for (const Series& one : series) {
    if (one.points.empty()) continue;
    svg += draw_series(one, area, x_axis, y_axis);
    legend += legend_entry(stroke_of(one), one.name);
  }
  return framed(area, y.title + " against " + x.title, svg, legend);
}

std::string bar_chart(const std::string& unit, const std::vector<Bar>& bars,
                      const std::vector<std::string>& part_names) {
  constexpr double kRowHeight = 26;
  if (bars.empty()) return {};
  std::vector<double> totals;
  std::size_t longest_name = 0;
  for (const Bar& bar : bars) {
    const double total = std::accumulate(bar.parts.begin(), bar.parts.end(), 0.0);
    if (!std::isfinite(total)) return {};
    totals.push_back(total);
    longest_name = std::max(longest_name, bar.name.size());
  }
  const Axis axis(totals, AxisScale::from_zero);
  const PlotArea area{10 + kCharacterWidth * static_cast<double>(longest_name), kChartWidth - 64, 4,
                      4 + kRowHeight * static_cast<double>(bars.size())};
  auto svg = horizontal_axis(area, axis, unit);
  for (std::size_t row = 0; row < bars.size(); ++row) {
    const double top = area.top + kRowHeight * static_cast<double>(row);
    double sum = 0;
    for (std::size_t part = 0; part < bars[row].parts.size(); ++part) {
      const double left = area.x(axis.position(sum));
      sum += std::max(bars[row].parts[part], 0.0);
      svg += fmt::format(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="18" fill="{}"/>)", left,
                         top + 4, area.x(axis.position(sum)) - left, colour_at(part));
    }
    svg += svg_text(area.left - 7, top + 17, "end", bars[row].name);
    svg += svg_text(area.x(axis.position(sum)) + 5, top + 17, "start",
                    fmt::format("{:.3g}", totals[row]));
  }
  std::string legend;
  for (std::size_t part = 0; part < part_names.size(); ++part) {
    legend += legend_entry(fmt::format(R"(stroke="{}" stroke-width="10")", colour_at(part)),
                           part_names[part]);
  }
  return framed(area, unit, svg, legend);
}

}  // namespace bcdnet::report

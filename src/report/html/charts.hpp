// Charts as inline SVG. Text is escaped here. A chart with nothing to show is the empty string.
#pragma once

#include <string>
#include <vector>

#include "report/html/axis.hpp"

namespace bcdnet::report {

struct Point {
  double x = 0;
  double y = 0;
  bool hollow = false;
};

struct Series {
  enum class Style { line, dashed, dots, guide };  // a guide is a grey line to compare against

  std::string name;
  std::vector<Point> points;  // those that are not finite are left out
  std::size_t colour = 0;
  Style style = Style::line;
};

struct AxisSpec {
  std::string title;
  AxisScale scale = AxisScale::linear;
};

std::string xy_chart(const AxisSpec& x, const AxisSpec& y, std::vector<Series> series);

struct Bar {
  std::string name;
  std::vector<double> parts;  // stacked from the left
};

/// Horizontal bars, each labelled with its total. `part_names` make the legend, if there is one.
std::string bar_chart(const std::string& unit, const std::vector<Bar>& bars,
                      const std::vector<std::string>& part_names = {});

}  // namespace bcdnet::report

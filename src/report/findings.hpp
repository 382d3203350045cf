// What a finished run tells its user, in the order of their questions. The log, summary.json and
// the report all show these.
#pragma once

#include <string>
#include <vector>

#include "report/assessment.hpp"

namespace bcdnet::report {

struct Findings {
  std::vector<std::string> in_a_loop;  // under --advance
  std::vector<std::string> scores;     // the fairest first
  std::vector<std::string> warnings;
  std::vector<std::string> chosen;
  std::vector<std::string> next;
};

Findings findings_of(const solver::Result& result, const Assessment& assessment);

}  // namespace bcdnet::report

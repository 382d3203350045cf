// Files that the build writes from the option table.
#pragma once

#include <string>

namespace bcdnet::cli {

std::string options_page();
std::string man_page();
std::string python_keywords();
std::string bash_completion();

}  // namespace bcdnet::cli

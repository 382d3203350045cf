#include "data/numbers.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <random>
#include <string>

namespace bcdnet::data {
namespace {

TEST(Numbers, AgreeWithTheCLibraryWhateverFollowsThem) {
  std::mt19937 random(1);
  const auto digits = [&](unsigned most) {
    std::string text(random() % (most + 1), '0');
    for (char& c : text) c = static_cast<char>('0' + random() % 10);
    return text;
  };
  for (int trial = 0; trial < 50'000; ++trial) {
    const std::string number = (random() % 2 == 0 ? "-0" : "1") + digits(6) + "." + digits(14);
    const auto next = static_cast<char>(random());
    if (is_digit(next) || next == 'e' || next == 'E') continue;
    const std::string line = number + next + digits(9) + "\n";
    double value = 0;
    const char* stop = scan_number<true>(line.data(), line.data() + line.size(), '.', value);
    ASSERT_EQ(stop, line.data() + number.size()) << line;
    ASSERT_EQ(value, std::strtod(number.c_str(), nullptr)) << line;
  }
}

}  // namespace
}  // namespace bcdnet::data

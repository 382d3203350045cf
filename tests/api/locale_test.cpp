// The locale of a host program must change nothing.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <array>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <locale>

#include "bcdnet/job.hpp"
#include "bcdnet/predict.h"

namespace bcdnet {
namespace {

/// Sets the locale of C++, and with it that of C.
class TurkishLocale {
 public:
  TurkishLocale() {
    ::setenv("LOCPATH", BCDNET_LOCALES, 1);
    std::locale::global(std::locale("tr_TR"));
    EXPECT_STREQ(std::localeconv()->decimal_point, ",");
  }
  TurkishLocale(const TurkishLocale&) = delete;
  TurkishLocale& operator=(const TurkishLocale&) = delete;
  ~TurkishLocale() { std::locale::global(std::locale::classic()); }
};

class HostLocale : public testing::Test {
 protected:
  HostLocale() {
    std::filesystem::create_directories(folder);
    std::ofstream file(data);
    file << "ID,size,kind,y\n";
    for (int i = 0; i < 1200; ++i) {
      const double size = 1.5 + std::sin(i);
      file << fmt::format("{},{},{},{}\n", i, size, i % 7 == 0 ? "IRON" : "TIN", size * size);
    }
  }
  void TearDown() override { std::filesystem::remove_all(folder); }

  /// All that a job gives but its times.
  std::vector<std::string> results_of(const std::string& preset) const {
    const Results results = Job{
        .options = {
            {"data", data},
            {"out", run},
            {"overwrite", "yes"},
            {"preset", preset},
            {"hidden", "4"},
            {"epochs", "2"},
            {"log-inputs", "size"},
            {"threads", "1"}}}.train();
    std::string printed;
    Job job{.options = {{"data", data}, {"model", run}},
            .output = [&](std::string_view text) { printed += text; }};
    job.predict();
    job.evaluate();
    job.options.clear();
    job.paths = {data};
    job.inspect();
    return {results.model.to_bytes(), results.files.at("config.ini"), printed, refusal_from_c()};
  }

  std::string refusal_from_c() const {
    std::array<char, 200> reason{};
    bcdnet_model* model = bcdnet_open(run.c_str(), reason.data(), reason.size());
    if (model == nullptr) throw Error(reason.data());
    const std::vector<double> x(bcdnet_inputs(model), -0.5);
    bcdnet_explain(model, x.data(), reason.data(), reason.size());
    bcdnet_close(model);
    EXPECT_THAT(reason.data(), testing::HasSubstr("is -0.5"));
    return reason.data();
  }

  std::string folder = fmt::format("{}bcdnet-locale-{}", testing::TempDir(), ::getpid());
  std::string data = folder + "/data.csv";
  std::string run = folder + "/run";
};

TEST_F(HostLocale, ChangesNoResult) {
  for (const std::string preset : {"table", "image", "emulator", "simulation"}) {
    const std::vector<std::string> expected = results_of(preset);
    const TurkishLocale turkish;
    EXPECT_TRUE(results_of(preset) == expected) << preset;
  }
}

}  // namespace
}  // namespace bcdnet

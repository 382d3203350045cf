#include "data/files/detect.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "data/arrays/array.hpp"
#include "data/files/file_names.hpp"
#include "data/files/input.hpp"
#include "data/refuse.hpp"
#include "data/text/arff.hpp"
#include "data/text/formats.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {
namespace {

using namespace std::string_view_literals;

void refuse_foreign_format(const std::string& path, std::string_view start) {
  constexpr const char* kClassicNetcdf = "classic NetCDF; convert it with nccopy -k nc4";
  constexpr std::array<std::pair<std::string_view, const char*>, 12> kForeign{{
      {"CDF\x01", kClassicNetcdf},
      {"CDF\x02", kClassicNetcdf},
      {"CDF\x05", kClassicNetcdf},
      {"MATLAB 5.0 MAT", "a MAT-file of an old version; save it with -v7.3"},
      {"ARROW1\0"sv, "an Arrow file; save the table as Parquet or CSV"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"},
      {"\x80\x02", "a Python pickle, which is never loaded; save the arrays as NPZ"},
      {"\x80\x04\x95", "a Python pickle, which is never loaded; save the arrays as NPZ"},
      {"\x80\x05\x95", "a Python pickle, which is never loaded; save the arrays as NPZ"},
      {"BZh91AY", "compressed with bzip2; unpack it or use gzip"},
      {"\xFD\x37zXZ", "compressed with xz; unpack it or use gzip"},
      {"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it or use gzip"},
  }};
  for (const auto& [magic, what] : kForeign) {
    if (start.starts_with(magic)) refuse(path, "it is {}", what);
  }
  if (start.size() > 263 && start.substr(257, 5) == "ustar" && start[99] == '\0') {
    refuse(path, "it is a tar archive; unpack it");
  }
}

/// A stray control byte or two is left for the text reader, which names the line.
bool is_binary(std::string_view bytes) {
  return std::count_if(bytes.begin(), bytes.end(), [](unsigned char c) { return c < '\t'; }) > 2;
}

Format detect_text_format(const std::string& path) {
  try {
    LineReader reader(path);
    const std::string_view sample = reader.sample();
    if (sample.starts_with("{\"") || sample.starts_with("[{") || sample.starts_with("<?xml")) {
      refuse(path, "it is JSON or XML; save the table as CSV");
    }
    if (looks_like_arff(sample)) return Format::arff;
    return looks_like_libsvm(sample) ? Format::libsvm : Format::csv;
  } catch (const LineError& error) {
    refuse_line(path, error.line(), error);
  }
}

}  // namespace

Format detect_format(const std::string& path) {
  const auto input = open_input(path);
  const std::string start = input->read_text(0, 4096);
  if (starts_as_npy(start)) return Format::npy;
  if (start.starts_with("PK\x03\x04") || start.starts_with("PK\x05\x06")) return Format::npz;
  // A CSV file may have a column called PAR1.
  if (start.starts_with("PAR1\x15") || (start.starts_with("PAR1") && is_binary(start))) {
    return Format::parquet;
  }
  // HDF5 allows a user block before its signature, and MATLAB writes one.
  for (std::size_t at = 0; at < start.size(); at = std::max<std::size_t>(512, 2 * at)) {
    if (std::string_view(start).substr(at).starts_with("\x89HDF\r\n")) return Format::hdf5;
  }
  // CIFAR has no signature, and a dark image of class 0 begins as IDX does.
  const bool named_cifar = path.ends_with(".bin") || path.ends_with(".bin.gz");
  const bool sized_cifar = input->size() && cifar_label_bytes(path, *input->size()) > 0;
  if (starts_as_idx(start) && !(named_cifar && sized_cifar)) return Format::idx;
  refuse_foreign_format(path, start);
  if (named_cifar && (sized_cifar || split_in_name(path))) return Format::cifar;
  if (is_binary(start) && !is_wide_text(start)) {
    if (named_cifar || sized_cifar) return Format::cifar;
    refuse(path, "it is not text, and not IDX, CIFAR, NPY, NPZ, HDF5 or Parquet");
  }
  return detect_text_format(path);
}

const char* format_title(Format format) {
  constexpr std::array kTitles{"IDX", "CIFAR binary", "CSV",  "LIBSVM", "NPY",
                               "NPZ", "HDF5",         "ARFF", "Parquet"};
  return kTitles.at(static_cast<std::size_t>(format));
}

}  // namespace bcdnet::data

#include "data/files/detect.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "data/arrays/archive.hpp"
#include "data/cells/strings.hpp"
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
  if (start.starts_with("\xD0\xCF\x11\xE0"))
    refuse_with_conversion(path, "an Excel workbook", "pandas", "read_excel(f)");
  if (start.starts_with("<stata_dta>") ||
      (path.ends_with(".dta") && start.size() > 2 && start[2] == 1))
    refuse_with_conversion(path, "a Stata file", "pandas", "read_stata(f)");
  if (start.starts_with("X\n\0\0\0"sv) || start.starts_with("RDX2\n") ||
      start.starts_with("RDX3\n"))
    refuse_with_conversion(path, "an rds or RData file of R", "pyreadr",
                           "read_r(f).popitem()[1].rename_axis(None)");
  if (start.starts_with("FEA1\0"sv))
    refuse_with_conversion(path, "Feather 1, which Arrow is retiring", "pandas", "read_feather(f)");
  constexpr std::array<std::pair<std::string_view, const char*>, 6> kForeign{{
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
    std::string bare(sample.substr(0, 4096));
    std::erase_if(bare, [](unsigned char c) { return c <= ' '; });
    if (bare.starts_with("{\"") || bare.starts_with("[{") || bare.starts_with("[[")) {
      const bool lines = bare[0] == '{' && sample.find("\n{") != std::string_view::npos;
      refuse_with_conversion(path, "JSON", "pandas",
                             lines ? "read_json(f, lines=True)" : "read_json(f)");
    }
    if (bare.starts_with("<?xml")) refuse(path, "it is XML; save the table as CSV");
    if (looks_like_arff(sample)) return Format::arff;
    return looks_like_libsvm(sample) ? Format::libsvm : Format::csv;
  } catch (const LineError& error) {
    refuse_line(path, error.line(), error);
  }
}

std::optional<Format> detect_archive(std::string_view start) {
  if (is_among(start.substr(0, 4), {"CDF\x01", "CDF\x02", "CDF\x05"})) return Format::netcdf;
  if (start.size() >= 128 && is_among(start.substr(124, 4), {"\0\1IM"sv, "\1\0MI"sv}))
    return Format::matlab;
  // HDF5 allows a user block before its signature.
  for (std::size_t at = 0; at < start.size(); at = std::max<std::size_t>(512, 2 * at)) {
    if (start.substr(at).starts_with("\x89HDF\r\n")) return Format::hdf5;
  }
  return std::nullopt;
}

}  // namespace

void refuse_with_conversion(const std::string& path, const char* what, const char* module,
                            const char* call) {
  refuse(path,
         "it is {0}; convert it with: python -c 'import sys, {1}; f = sys.argv[1]; {1}.{2}{3}(f + "
         "\".csv\")' {4}",
         what, module, call, module == "polars"sv ? ".write_csv" : ".to_csv", shell_word(path));
}

Format detect_format(const std::string& path, std::optional<Format> first) {
  const auto input = open_input(path);
  const std::string start = input->read_text(0, 4096);
  if (starts_as_npy(start)) return Format::npy;
  if (start.starts_with(kZipMagic) || start.starts_with("PK\x05\x06")) return Format::npz;
  // A CSV file may have a column called PAR1.
  if (start.starts_with("PAR1\x15") || (start.starts_with("PAR1") && is_binary(start))) {
    return Format::parquet;
  }
  if (start.starts_with("ARROW1\0"sv) ||
      (start.starts_with("\xFF\xFF\xFF\xFF") && !path.ends_with(".bin")))
    return Format::arrow;
  if (const std::optional<Format> archive = detect_archive(start)) {
    if (!input->size()) refuse(path, "it is compressed {}; unpack it", format_title(*archive));
    const bool is_netcdf = archive == Format::hdf5 &&
                           (first == Format::netcdf || open_archive(*archive, path)->is_netcdf);
    return is_netcdf ? Format::netcdf : *archive;
  }
  // CIFAR has no signature, and a dark image of class 0 begins as IDX does.
  const bool named_cifar = path.ends_with(".bin") || path.ends_with(".bin.gz");
  const bool sized_cifar = input->size() && cifar_label_bytes(path, *input->size()) > 0;
  if (starts_as_idx(start) && !(named_cifar && sized_cifar)) return Format::idx;
  refuse_foreign_format(path, start);
  if (named_cifar && (sized_cifar || split_in_name(path))) return Format::cifar;
  if (is_binary(start) && !is_wide_text(start)) {
    if (named_cifar || sized_cifar) return Format::cifar;
    refuse(path,
           "it is not text, and not IDX, CIFAR, NPY, NPZ, HDF5, NetCDF, MATLAB, Parquet or Arrow");
  }
  return detect_text_format(path);
}

const char* format_title(Format format) {
  constexpr std::array kTitles{"IDX",  "CIFAR binary", "CSV",     "LIBSVM", "NPY",    "NPZ",
                               "HDF5", "ARFF",         "Parquet", "Arrow",  "NetCDF", "MATLAB"};
  return kTitles.at(static_cast<std::size_t>(format));
}

}  // namespace bcdnet::data

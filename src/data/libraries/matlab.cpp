// MATLAB's files of versions 5 to 7, through matio. Version 7.3 is read as HDF5, because
// matio 1.5.23 cannot tell the types in those that Python writes.
#include <matio.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <numeric>

#include "data/arrays/stored.hpp"
#include "data/cells/strings.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

thread_local std::string matio_complaint;  // it logs some faults that it does not return

void require_matio(bool done, const std::string& place) {
  const std::string complaint = std::exchange(matio_complaint, "");
  if (done && complaint.empty()) return;
  refuse(place, "matio cannot read it: {}", complaint.empty() ? "it is damaged" : shown(complaint));
}

/// The rows of a matrix of characters, which is stored column by column.
std::vector<std::string> character_rows(const matvar_t* array, const std::string& title) {
  if (array == nullptr || array->nbytes == 0 || array->data == nullptr) return {""};
  std::string_view bytes(static_cast<const char*>(array->data), array->nbytes);
  std::string text = array->data_size == 1 ? as_utf8(bytes) : "";
  if (array->class_type != MAT_C_CHAR || array->dims[0] == 0 || array->dims[0] > array->nbytes ||
      (array->data_size != 1 && !convert_to_utf8("UCS-2", bytes, text)))
    refuse(title, "it holds neither real numbers nor plain text");
  std::vector<std::string> rows(array->dims[0]);
  std::size_t characters = 0;
  for (const char byte : text) {
    characters += (byte & 0xC0) == 0x80 ? 0 : 1;
    if (byte != '\0') rows[(characters - 1) % rows.size()] += byte;
  }
  for (std::string& row : rows) row = as_word(row);  // they are padded
  return rows;
}

std::string inflated_start(const std::string& packed) {
  std::string start(packed.size() + 1024, '\0');
  uLongf length = start.size();
  // It ends early for want of input or of room, and has then written what it could.
  uncompress(reinterpret_cast<Bytef*>(start.data()), &length,
             reinterpret_cast<const Bytef*>(packed.data()), packed.size());
  start.resize(std::min<std::size_t>(length, start.size()));
  return start;
}

/// The name and the class, if `variable` starts an object such as a table. After its tag and its
/// flags come three texts: those two, with the name of the type system between them.
std::optional<std::pair<std::string, std::string>> object_in(std::string_view variable,
                                                             const Element& word) {
  const auto word_at = [&](std::size_t at) -> std::size_t {
    if (at + 4 > variable.size()) return 0;
    return static_cast<std::size_t>(decode_numbers(word, variable.substr(at, 4))[0]);
  };
  if ((word_at(16) & 0xFFU) != MAT_C_OPAQUE) return std::nullopt;
  std::array<std::string, 3> texts;
  std::size_t at = 24;
  for (std::string& text : texts) {
    const std::size_t short_length = word_at(at) >> 16U;  // up to four bytes share the tag
    const std::size_t length = short_length > 0 ? short_length : word_at(at + 4);
    const std::size_t first = at + (short_length > 0 ? 4 : 8);
    if (first + length > variable.size()) return std::nullopt;
    text = variable.substr(first, length);
    at = (first + length + 7) / 8 * 8;
  }
  return std::pair(texts[0], texts[2]);
}

class MatlabArchive : public Archive {
 public:
  explicit MatlabArchive(std::string path) : path_(std::move(path)) {
    // Newer versions of matio pass the message as const.
    Mat_LogInitFunc("bcdnet", [](int level, auto* message) {
      if (level <= MATIO_LOG_LEVEL_CRITICAL) matio_complaint = message;
    });
    mat_t* file = Mat_Open(path_.c_str(), MAT_ACC_RDONLY);
    require_matio(file != nullptr, path_);
    file_.reset(file, Mat_Close);
    walk_elements();
    while (matvar_t* found = Mat_VarReadNextInfo(file)) {
      const auto top = std::make_shared<Top>(Top{file_, {found, Mat_VarFree}});
      if (found->name != nullptr && *found->name != '\0') list(found->name, found, top);
    }
    require_matio(true, path_);
    require_some_array(path_);
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const override {
    const std::string title = array_title(path_, name);
    matvar_t* array = arrays_.at(name).first;
    const std::shared_ptr<Top> top = arrays_.at(name).second;
    const int type = array->class_type;
    const bool text = type == MAT_C_CHAR || type == MAT_C_CELL;
    if (array->isComplex != 0) refuse(title, "it is complex; save real(x) and imag(x) instead");
    if (array->rank < 2 || (!text && (type < MAT_C_DOUBLE || type > MAT_C_UINT64)))
      refuse(title, "it is no full array of real numbers or text; use full, cellstr or writetable");
    if (std::count(array->dims, array->dims + array->rank, 0) > 0) refuse(title, "it is empty");
    if (text) {
      top->load(title);
      return open_texts(*array, title, style);
    }
    Stored stored;
    stored.extents.assign(std::reverse_iterator(array->dims + array->rank),
                          std::reverse_iterator(array->dims));
    stored.orient_as_matlab(style);
    stored.element = {type % 2 == MAT_C_INT8 % 2 ? Element::Kind::signed_integer
                                                 : Element::Kind::unsigned_integer,
                      static_cast<std::int64_t>(Mat_SizeOfClass(type))};
    if (type <= MAT_C_SINGLE) stored.element.kind = Element::Kind::floating;
    stored.read = [=, axis = stored.axis, rows = stored.extents[stored.axis],
                   bytes = stored.element.bytes](const Stored::Slab& slab, void* elements) {
      const std::size_t all = slab.size / slab.count[axis] * rows * bytes;
      if (!top->loaded) require_memory(static_cast<double>(all), title);
      top->load(title);
      const std::size_t step = std::accumulate(slab.count.begin() + axis + 1, slab.count.end(),
                                               bytes, std::multiplies());
      const std::size_t run = slab.count[axis] * step;
      require_matio(array->data != nullptr && array->nbytes == all, title);
      for (std::size_t i = 0; i < slab.size * bytes / run; ++i)
        std::memcpy(static_cast<char*>(elements) + i * run,
                    static_cast<const char*>(array->data) + (i * rows + slab.start[axis]) * step,
                    run);
    };
    return open_stored(title, std::move(stored), style);
  }

 private:
  /// A variable of the file. It is read whole: matio misplaces the parts of one with three
  /// dimensions.
  struct Top {
    void load(const std::string& title) {
      if (!loaded) require_matio(Mat_VarReadDataAll(file.get(), array.get()) == 0, title);
      loaded = true;
    }

    std::shared_ptr<mat_t> file;
    std::shared_ptr<matvar_t> array;
    bool loaded = false;
  };

  /// The fields of a lone struct are NAME/FIELD.
  void list(const std::string& name, matvar_t* array, const std::shared_ptr<Top>& top) {
    if (array == nullptr) return;
    if (array->class_type != MAT_C_STRUCT || array->rank != 2 ||
        array->dims[0] * array->dims[1] != 1) {
      if (arrays_.emplace(name, std::pair(array, top)).second) names.push_back(name);
      return;
    }
    for (unsigned i = 0; i < Mat_VarGetNumberOfFields(array); ++i)
      list(name + '/' + Mat_VarGetStructFieldnames(array)[i],
           Mat_VarGetStructFieldByIndex(array, i, 0), top);
  }

  /// A matrix of characters, or a vector of cells that each hold one row of them.
  static std::unique_ptr<Array> open_texts(matvar_t& array, const std::string& title,
                                           const ArrayStyle& style) {
    const bool cells = array.class_type == MAT_C_CELL;
    if (array.rank > 2 || (cells && array.dims[0] > 1 && array.dims[1] > 1))
      refuse(title, "it is no list of texts");
    std::vector<std::string> texts =
        cells ? std::vector<std::string>() : character_rows(&array, title);
    for (std::size_t i = 0; cells && i < array.dims[0] * array.dims[1]; ++i)
      texts.push_back(
          joined(character_rows(Mat_VarGetCell(&array, static_cast<int>(i)), title), " ", as_utf8));
    Stored stored;
    stored.extents = {std::ssize(texts)};
    stored.element.kind = Element::Kind::byte_text;
    stored.read_texts = [all = std::move(texts)](const Stored::Slab& slab) {
      return std::vector(&all[slab.start[0]], &all[slab.start[0]] + slab.size);
    };
    return open_stored(title, std::move(stored), style);
  }

  /// matio passes over a missing end, and over objects. Each variable starts with its type and its
  /// length.
  void walk_elements() {
    constexpr std::int64_t kEnoughForNames = 1024;
    const std::unique_ptr<Input> input = open_input(path_);
    const Element word{Element::Kind::unsigned_integer, 4, input->read_text(126, 2) == "MI"};
    std::array<char, 8> tag{};
    std::int64_t end = 128;
    while (input->read(end, tag) == std::ssize(tag)) {
      const std::vector<double> numbers = decode_numbers(word, tag);
      const std::string start = numbers[0] == double{MAT_T_COMPRESSED}
                                    ? inflated_start(input->read_text(end + 8, kEnoughForNames))
                                    : input->read_text(end, kEnoughForNames);
      if (const auto object = object_in(start, word)) add_object(object->first, object->second);
      end += 8 + static_cast<std::int64_t>(numbers[1]);
    }
    if (end > input->largest_size()) refuse(path_, "the file is truncated");
  }

  std::string path_;
  std::shared_ptr<mat_t> file_;
  std::map<std::string, std::pair<matvar_t*, std::shared_ptr<Top>>> arrays_;
};

}  // namespace

std::unique_ptr<Archive> open_matlab(const std::string& path) {
  return std::make_unique<MatlabArchive>(path);
}

}  // namespace bcdnet::data

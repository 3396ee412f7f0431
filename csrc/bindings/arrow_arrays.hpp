// Owns Arrow data: what comes in the capsules of Arrow's PyCapsule interface, and what is made of Python's columns.
#pragma once

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <pyocp/containers/errors.hpp>
#include <string>
#include <vector>

#include "arrow.hpp"
#include "binding.hpp"
#include "python_cell.hpp"

namespace pyocp::bindings {

// One of the interface's three structs, which is released with this.
template <class T>
struct Releasing : T {
  Releasing() : T{} {}
  Releasing(const Releasing&) = delete;
  ~Releasing() {
    if (this->release != nullptr) this->release(this);
  }

  // The interface has a consumer move the struct out of its capsule.
  static std::shared_ptr<Releasing> from(const py::handle& capsule, const char* name) {
    T* const given = static_cast<T*>(PyCapsule_GetPointer(capsule.ptr(), name));
    if (given == nullptr) throw py::error_already_set();
    if (given->release == nullptr) throw Damaged("the Arrow data has been read already");
    auto taken = std::make_shared<Releasing>();
    static_cast<T&>(*taken) = *given;
    given->release = nullptr;
    return taken;
  }
};

// A column, or a batch of them. The last copy must go while the GIL is held.
struct ArrowArray {
  std::shared_ptr<const arrow::Schema> schema;
  std::shared_ptr<const arrow::Array> array;
};

class ArrowStream {
 public:
  explicit ArrowStream(const py::handle& capsule)
      : stream_(Releasing<arrow::Stream>::from(capsule, "arrow_array_stream")) {
    call([&] { return stream_->get_schema(stream_.get(), schema_.get()); });
  }

  std::shared_ptr<const arrow::Schema> schema() const { return schema_; }

  // It is None after the last batch. For one thread at a time.
  py::object next() {
    const auto array = std::make_shared<Releasing<arrow::Array>>();
    call([&] { return stream_->get_next(stream_.get(), array.get()); });
    return array->release == nullptr ? py::none() : py::cast(ArrowArray{schema_, array});
  }

 private:
  // A producer may wait for threads of its own that need the GIL.
  template <class Step>
  void call(Step step) {
    int code = 0;
    without_gil([&] { code = step(); });
    if (code == 0) return;
    if (code == ENOMEM) throw std::bad_alloc();
    const char* const said = stream_->get_last_error(stream_.get());
    const py::bytes why(said != nullptr && *said != 0 ? said : std::strerror(code));
    refuse(py::str("the Arrow stream failed: {}").format(why.attr("decode")("utf-8", "replace").attr("strip")()));
  }

  std::shared_ptr<Releasing<arrow::Stream>> stream_;
  std::shared_ptr<Releasing<arrow::Schema>> schema_ = std::make_shared<Releasing<arrow::Schema>>();
};

// An array that pyocp makes. It is never exported, so it needs no release callbacks.
class MadeArray {
 public:
  // Reads a contiguous NumPy array in place, as the Arrow type `format`. With a dictionary, its values are codes, and
  // `valid` is the bitmap of those that are not null.
  static ArrowArray of_numpy(const std::string& format, const py::array& values, const py::object& valid,
                             const ArrowArray* dictionary) {
    if (values.ndim() != 1 || (values.flags() & py::array::c_style) == 0)
      throw py::type_error("expected a contiguous column");
    const auto made = std::make_shared<MadeArray>(format, values.size());
    made->lenders_ = py::make_tuple(values, valid);
    made->buffers_[1] = values.data();
    if (!valid.is_none()) {
      made->buffers_[0] = items<std::uint8_t>(valid, static_cast<std::size_t>(values.size() + 7) / 8);
      made->array_.null_count = -1;
    }
    if (dictionary != nullptr) {
      made->parts_ = {*dictionary};
      made->schema_.dictionary = const_cast<arrow::Schema*>(dictionary->schema.get());
      made->array_.dictionary = const_cast<arrow::Array*>(dictionary->array.get());
    }
    return shared(made);
  }

  // Writes each of any Python values as text.
  static ArrowArray of_values(const py::iterable& values) {
    std::vector<std::int64_t> offsets{0};
    std::string text;
    for (const py::handle value : values) {
      write_cell(value.ptr(), text);
      offsets.push_back(static_cast<std::int64_t>(text.size()));
      if (offsets.size() % 65536 == 0 && PyErr_CheckSignals() != 0) throw py::error_already_set();
    }
    const auto made = std::make_shared<MadeArray>("U", static_cast<std::int64_t>(offsets.size()) - 1);
    made->offsets_ = std::move(offsets);
    made->text_ = std::move(text);
    made->buffers_[1] = made->offsets_.data();
    made->buffers_[2] = made->text_.data();
    return shared(made);
  }

  // A batch of columns, which must have one length. They keep the names that they had, if any.
  static ArrowArray of_columns(const py::list& columns) {
    const auto made = std::make_shared<MadeArray>("+s", 0);
    for (const py::handle column : columns) {
      const ArrowArray& part = made->parts_.emplace_back(column.cast<ArrowArray>());
      made->schemas_.push_back(const_cast<arrow::Schema*>(part.schema.get()));
      made->arrays_.push_back(const_cast<arrow::Array*>(part.array.get()));
      made->array_.length = part.array->length;
    }
    made->schema_.n_children = made->array_.n_children = static_cast<std::int64_t>(columns.size());
    made->schema_.children = made->schemas_.data();
    made->array_.children = made->arrays_.data();
    return shared(made);
  }

  MadeArray(std::string format, std::int64_t length) : format_(std::move(format)) {
    schema_.format = format_.c_str();
    array_.length = length;
    array_.buffers = buffers_;
  }

 private:
  static ArrowArray shared(const std::shared_ptr<MadeArray>& made) {
    return {{made, &made->schema_}, {made, &made->array_}};
  }

  std::string format_, text_;
  arrow::Schema schema_{};
  arrow::Array array_{};
  const void* buffers_[3]{};
  std::vector<std::int64_t> offsets_;
  std::vector<ArrowArray> parts_;
  std::vector<arrow::Schema*> schemas_;
  std::vector<arrow::Array*> arrays_;
  py::object lenders_;
};

}  // namespace pyocp::bindings

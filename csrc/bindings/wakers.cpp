// Wakes a watch: makes a pipe readable in the same step as anything that may have changed what the watch follows.
//
// While any waker is armed, each step on the book ends by emptying the pipeline and looking at what has changed. So no
// timer is needed, and the last trade before a silence is not left waiting.
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <exception>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "binding.hpp"
#include "quick_method.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

class Pipe {
 public:
  Pipe() { open(ends_); }
  Pipe(const Pipe&) = delete;
  ~Pipe() { close(ends_[0]), close(ends_[1]); }

  int readable_end() const noexcept { return ends_[0]; }

  // A forked child shares the pipe with its parent until it calls renew(), and must not wake the parent's watch.
  void fill() const noexcept {
    if (forks_ == forks) std::ignore = write(ends_[1], "!", 1);
  }
  void empty() const noexcept {
    char bytes[16];
    std::ignore = read(ends_[0], bytes, sizeof bytes);
  }

  // In a forked child, puts a pipe of its own behind the same numbers. Returns whether it did.
  bool renew() {
    if (forks_ == forks) return false;
    int fresh[2];
    open(fresh);
    for (const int end : {0, 1}) {
      dup2(fresh[end], ends_[end]);
      fcntl(ends_[end], F_SETFD, FD_CLOEXEC);
      close(fresh[end]);
    }
    forks_ = forks;
    return true;
  }

 private:
  static void open(int (&ends)[2]) {
    if (pipe(ends) != 0) {
      PyErr_SetFromErrno(PyExc_OSError);
      throw PythonError();
    }
    for (const int end : ends) {
      fcntl(end, F_SETFD, FD_CLOEXEC);
      fcntl(end, F_SETFL, O_NONBLOCK);
    }
  }

  int ends_[2];
  unsigned forks_ = forks;
};

// All that can change a close or a restriction without a mark on its security in the book's Changes.
struct Circumstances {
  std::size_t awaiting_match = 0;
  // The rest bear only on closes.
  std::uint64_t news_from_python = 0;
  int stage = 0;
  std::int64_t survey = 0;
  CountSigns signs{};
  SymbolIndex symbols = 0;  // This is counted only for a watch that names a symbol which the book may yet number.

  friend bool operator==(const Circumstances&, const Circumstances&) = default;
};

// Only a step on the book may read or write its fields.
struct Alarm {
  Pipe pipe;
  bool only_restrictions = false, armed = false;
  bool follows_all = true, awaits_symbols = false;
  std::vector<SymbolIndex> followed;
  Circumstances when_armed;

  Circumstances circumstances(SharedBook& shared) const {
    const Book& book = shared.live.book();
    Briefing& briefing = shared.briefing;
    Circumstances now{briefing.spellings.awaiting(book).size()};
    if (only_restrictions) return now;
    const Time ran_until = book.ran_until();
    now.news_from_python = shared.news_from_python;
    now.stage = (ran_until != 0) + (ran_until >= book.session().closing_time()) + (ran_until >= briefing.settles);
    if (ran_until >= briefing.settles) now.survey = survey_stamp(shared.live, briefing.settles);
    now.signs = count_signs(shared.live, briefing.count_rules, briefing.outage.impaired());
    if (awaits_symbols) now.symbols = book.symbols().size();
    return now;
  }

  bool is_concerned(const Changes& changes, Changes::News news) const noexcept {
    if (news.all || (news.any && follows_all)) return true;
    if (news.any && awaits_symbols && only_restrictions) return true;
    return news.followed && std::ranges::any_of(followed, [&](SymbolIndex index) { return changes.is_touched(index); });
  }

  void ring() noexcept {
    if (std::exchange(armed, false)) pipe.fill();
  }
};

namespace {
bool is_armed(const Alarm* alarm) noexcept { return alarm->armed; }

// It runs at the end of each step, while any alarm is armed.
void ring_alarms(void* context) noexcept {
  SharedBook& shared = *static_cast<SharedBook*>(context);
  try {
    Book& book = shared.live.book();
    const auto follows_closes = [](const Alarm* alarm) { return alarm->armed && !alarm->only_restrictions; };
    if (std::ranges::any_of(shared.alarms, follows_closes)) shared.note_passing_of_time(shared.briefing.settles);
    const Changes::News of_closes = book.changes().take_news(),
                        of_restrictions = book.restriction_changes().take_news();
    for (Alarm* alarm : shared.alarms) {
      if (!alarm->armed) continue;
      const bool concerned = alarm->only_restrictions ? alarm->is_concerned(book.restriction_changes(), of_restrictions)
                                                      : alarm->is_concerned(book.changes(), of_closes);
      if (concerned || alarm->circumstances(shared) != alarm->when_armed) alarm->ring();
    }
  } catch (const std::exception&) {
    for (Alarm* alarm : shared.alarms) alarm->ring();  // The poll that follows meets the same error, and raises it.
  }
  if (std::ranges::none_of(shared.alarms, is_armed)) shared.guard.after_each_step(nullptr, nullptr);
}

// It starts readable, since it has yet to be armed.
class Waker {
 public:
  Waker(const py::object& book, bool only_restrictions) : owner_(book), shared_(book.cast<SharedBook&>()) {
    alarm_->only_restrictions = only_restrictions;
    alarm_->pipe.fill();
    shared_.briefly([&](LiveBook&) { shared_.alarms.push_back(alarm_.get()); });
    shared_.guard.add_native();  // From now on each step takes the mutex, and only such a step looks at the alarms.
  }
  Waker(const Waker&) = delete;
  ~Waker() {
    try {
      shared_.briefly([&](LiveBook&) { std::erase(shared_.alarms, alarm_.get()); });
      shared_.guard.remove_native();
    } catch (const std::exception&) {
      std::ignore = alarm_.release();  // No step could be taken, so the book still points to the alarm.
    }
  }

  int fileno() {
    renew_after_fork();
    return alarm_->pipe.readable_end();
  }

  // Call it before reading the changes. Whatever comes later makes the pipe readable again.
  void arm() {
    renew_after_fork();
    shared_.briefly([&](LiveBook&) {
      shared_.note_passing_of_time(shared_.briefing.settles);
      ring_alarms(&shared_);  // All news so far is for the alarms that were armed before this one.
      alarm_->when_armed = alarm_->circumstances(shared_);
      if (!std::exchange(alarm_->armed, true)) alarm_->pipe.empty();
      shared_.guard.after_each_step(ring_alarms, &shared_);
    });
  }

  void ring() {
    shared_.briefly([&](LiveBook&) { alarm_->ring(); });
  }

  // From now on only these symbols concern it. With `awaits_symbols`, so may one that is not yet numbered.
  void follow(const py::array& numbers, bool awaits_symbols) {
    const SymbolIndex* const first = items<SymbolIndex>(numbers);
    std::vector<SymbolIndex> indexes(first, first + numbers.size());
    shared_.briefly([&](LiveBook& live) {
      for (const SymbolIndex index : indexes) shared_.security(index);  // It raises at a number that is no symbol's.
      alarm_->followed = std::move(indexes);
      alarm_->follows_all = false;
      alarm_->awaits_symbols = awaits_symbols;
      if (!awaits_symbols) alarm_->when_armed.symbols = 0;
      Changes& changes = alarm_->only_restrictions ? live.book().restriction_changes() : live.book().changes();
      for (const SymbolIndex index : alarm_->followed) changes.follow(index);
    });
  }

 private:
  void renew_after_fork() {
    if (!alarm_->pipe.renew()) return;
    shared_.briefly([&](LiveBook&) {
      alarm_->armed = true;
      alarm_->ring();
    });
  }

  py::object owner_;
  SharedBook& shared_;
  std::unique_ptr<Alarm> alarm_ = std::make_unique<Alarm>();
};
}  // namespace

void bind_wakers(py::module_& module, BookClass& book) {
  // Python has changed something that bears on closes, and may on what a survey finds.
  def_quick(book, "note_news", [](SharedBook& shared) {
    shared.briefly([&](LiveBook&) {
      ++shared.news_from_python;
      shared.briefing.surveyed_at = -1;
    });
    return py::none();
  });
  final_class<Waker>(module, "Waker", "A pipe that turns readable when a book's closes or restrictions may change.")
      .def(py::init<const py::object&, bool>())
      .def("fileno", &Waker::fileno)
      .def("arm", &Waker::arm)
      .def("ring", &Waker::ring)
      .def("follow", &Waker::follow);
}

}  // namespace pyocp::bindings

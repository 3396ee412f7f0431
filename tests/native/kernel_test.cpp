// The kernel with no Python: every way in agrees, and no failed allocation loses or repeats a tick.
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <pyocp/batches/draining.hpp>
#include <pyocp/batches/ingest.hpp>
#include <pyocp/book/snapshot.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/live_book.hpp>
#include <random>
#include <vector>

namespace {
long allocations_left = -1;  // the next after so many fails
}

[[gnu::noinline]] void* operator new(std::size_t size) {
  if (allocations_left >= 0 && allocations_left-- == 0) throw std::bad_alloc();
  return std::malloc(size);
}
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t) {
  if (allocations_left >= 0 && allocations_left-- == 0) throw std::bad_alloc();
  return std::aligned_alloc(64, (size + 63) / 64 * 64);
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t&) noexcept { return std::malloc(size); }
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t, std::align_val_t) noexcept { std::free(memory); }

#define CHECK(holds) ((holds) ? void() : (std::printf("line %d: %s\n", __LINE__, #holds), std::exit(1)))

namespace {

using namespace pyocp;

constexpr Time at(int hours, int minutes = 0) { return 20'805 * kDay + ((hours + 5) * 60 + minutes) * 60 * kSecond; }
constexpr Session kSession{at(-3), at(9, 30), at(15, 55), at(16) + 10 * kSecond, at(21)};
constexpr const char* kSymbols[] = {"A", "BRK B", "LONGERTHANEIGHT"};

std::vector<Tick> random_tape(unsigned seed, std::size_t count) {
  std::mt19937_64 random(seed);
  const auto one_of = [&](auto... choices) { return std::array{choices...}[random() % sizeof...(choices)]; };
  std::vector<Tick> ticks(count);
  for (std::size_t i = 0; i < count; ++i) {
    Tick& tick = ticks[i];
    const bool amends = i > 0 && random() % 8 == 0;
    tick.symbol = Symbol::of(kSymbols[random() % 3]);
    tick.exchange = one_of('N', 'P', 'D', 'T');
    tick.id = random() % 10 == 0 ? random() % (i + 1) : i + 1;
    if (amends) tick = ticks[random() % i];
    tick.time = at(15, 50) + static_cast<Time>((random() % 20 == 0 ? random() % count : i) * 700 / count) * kSecond;
    tick.action = amends ? one_of(Action::bust, Action::correct) : Action::trade;
    tick.new_id = tick.action == Action::correct ? i + random() % 5 : 0;
    tick.price = static_cast<Price>(1 + random() % one_of(1ull << 24, 1ull << 43));
    tick.size = static_cast<Size>(random() % one_of(1ull << 28, 1ull << 50));
    tick.conditions = conditions_of(one_of(+"", +"", +"F", +"I", +"I", +"L", +"Z", +"B", +"6", +"M", +"\xe9"));
  }
  return ticks;
}

std::vector<Price> answers(const Book& book, Time as_of = kEndOfTime) {
  std::vector<Price> all;
  for (const char* name : kSymbols) {
    const Security* security = book.find(Symbol::of(name));
    const Facts f = security ? gather_facts(book, *security, as_of, 0, 'P', {}, {90, 70, 140}) : Facts{};
    all.insert(all.end(), {f.vwap, f.last_sale, f.listing_last_sale, f.auction_price, f.published, f.unmatched});
    all.push_back(f.listing);
  }
  return all;
}

std::unique_ptr<LiveBook> new_book() {
  auto live = std::make_unique<LiveBook>(kSession);
  live->book().set_default_listing('N');
  return live;
}

void test_a_known_vwap() {
  const auto live = new_book();
  Tick tick{at(15, 56), kPriceLimit - 1, kSizeLimit - 1, 1, 0, Symbol::of("BRK.B"), 0, 'P', 0, Action::trade, 0};
  CHECK(live->add(tick) == Fault::none);
  tick.price = 1;
  tick.id = 2;
  CHECK(live->add(tick) == Fault::none);
  CHECK(answers(live->book())[7] == kPriceLimit / 2);
  tick.action = Action::bust;
  CHECK(live->add(tick) == Fault::none);
  CHECK(answers(live->book())[7] == kPriceLimit - 1);
  tick.exchange = '\xce';
  CHECK(live->add(tick) == Fault::exchange);
  CHECK(ingest(live->book(), Batch::of({&tick, 1})).fault == Fault::exchange);
}

void test_every_way_in_agrees(unsigned seed) {
  const std::vector<Tick> ticks = random_tape(seed, seed % 2 ? 40 : 3000);
  const auto single = new_book(), batched = new_book(), sieved = new_book(),
             loaded = std::make_unique<LiveBook>(kSession);
  for (const Tick& tick : ticks) CHECK(single->add(tick) == Fault::none);
  CHECK(!ingest(batched->book(), Batch::of(ticks)));

  const NamedTrades named({Batch::of(ticks)});
  const auto sieve = std::make_unique<Sieve>(sieved->book(), named, kEndOfTime);
  CHECK(!sieve->sift(Batch::of(ticks), 0, ticks.size()));
  Drain::run(sieved->book(), std::vector{sieve.get()});

  Snapshot snapshot(*single);
  Snapshot::load_state(*loaded, snapshot.state(*single).joined());
  for (std::string part; !(part = snapshot.next_ticks(*single)).empty();) Snapshot::load_ticks(*loaded, part);

  for (LiveBook* other : {batched.get(), sieved.get(), loaded.get()})
    CHECK(answers(other->book()) == answers(single->book()));
  CHECK(answers(loaded->book(), at(15, 58)) == answers(batched->book(), at(15, 58)));
}

// Fails the first allocation of each step, then the second, and so on until the step goes through.
template <class Step>
long despite_failures(Step step) {
  for (long failures = 0;; ++failures) {
    allocations_left = failures;
    try {
      step();
      allocations_left = -1;
      return failures;
    } catch (const std::bad_alloc&) {
    }
  }
}

void test_failed_allocations_cost_nothing(unsigned seed) {
  const std::vector<Tick> ticks = random_tape(seed, 400);
  const auto calm = new_book(), troubled = new_book();
  long failures = 0;
  for (std::size_t i = 0; i < ticks.size(); ++i) {
    CHECK(calm->add(ticks[i]) == Fault::none);
    failures += despite_failures([&] { CHECK(troubled->add(ticks[i]) == Fault::none); });
    if (i % 50 != 49) continue;
    const char listing = i % 100 == 49 ? 'Q' : 'N';
    for (LiveBook* live : {calm.get(), troubled.get()}) {
      despite_failures([&] { live->book().set_listing(*live->book().intern(Symbol::of("A")), listing); });
    }
    CHECK(answers(troubled->book()) == answers(calm->book()));
    CHECK(troubled->book().stats().trades == calm->book().stats().trades);
  }
  CHECK(failures > 100);
}

// A corrected close or an auction changes the listing, and so the roles of the trades before it.
void test_listings_from_the_tape(unsigned seed) {
  std::vector<Tick> ticks = random_tape(seed, 300);
  for (Tick& tick : ticks) tick.tape = tick.symbol == Symbol::of("A") ? 'B' : 'A';
  for (std::size_t i = 200; i < ticks.size(); i += 10) ticks[i].conditions = conditions_of("9");
  const auto calm = std::make_unique<LiveBook>(kSession), troubled = std::make_unique<LiveBook>(kSession);
  for (const Tick& tick : ticks) {
    CHECK(calm->add(tick) == Fault::none);
    despite_failures([&] { CHECK(troubled->add(tick) == Fault::none); });
  }
  CHECK(answers(troubled->book()) == answers(calm->book()));
  Snapshot(*troubled).restore(*troubled);
  CHECK(answers(troubled->book()) == answers(calm->book()));
}

void test_a_stray_time_survives_a_restore() {
  const auto live = new_book();
  Tick tick{at(10), kScale, kScale, 0, 0, Symbol::of("A"), 0, 'P', 0, Action::trade, 0};
  for (tick.id = 1; tick.id <= 200; ++tick.id) {
    tick.time = tick.id == 200 ? at(19, 59) : at(10);
    CHECK(live->add(tick) == Fault::none);
  }
  Snapshot moment(*live);
  tick.time = at(20);
  for (int round = 0; round < 2; ++round) {
    CHECK(live->book().ran_until() == at(10) && live->book().latest() == at(19, 59));
    CHECK(live->add(tick) == Fault::none);
    CHECK(live->book().ran_until() == at(20));
    moment.restore(*live);
  }
}

}  // namespace

int main() {
  test_a_known_vwap();
  test_a_stray_time_survives_a_restore();
  for (unsigned seed = 0; seed < 100; ++seed) {
    test_every_way_in_agrees(seed);
    test_failed_allocations_cost_nothing(seed);
    test_listings_from_the_tape(seed);
  }
  std::puts("ok");
}

// A world that has no table, as a value of --worlds:
//
//   own_world sweep --worlds courier --arms unshielded,budget,planner --seeds 5 --out courier.h5
#include <shieldsmith.h>

#include <random>

namespace {

using shieldsmith::Arrival;

// A courier has twelve blocks to go. Riding covers two blocks, but on cobbles it may cause a flat.
class Courier final : public shieldsmith::Simulator {
 public:
  Arrival Reset(std::optional<uint32_t> seed) override {
    if (seed) random_.seed(*seed);
    block_ = 0;
    return {.state = block_};
  }

  Arrival Step(uint32_t action) override {
    const bool rides = action == 1;
    if (rides && IsCobbled() && random_() % 10 == 0) {
      return {.state = block_, .label = "flat", .reward = -1, .is_terminal = true};
    }
    block_ += rides ? 2 : 1;
    if (block_ >= kBlocks) {
      return {.state = kBlocks, .label = "goal", .reward = 10, .is_terminal = true};
    }
    return {.state = block_, .label = IsCobbled() ? "cobbles" : "", .reward = -1};
  }

 private:
  static constexpr uint32_t kBlocks = 12;

  bool IsCobbled() const { return block_ >= 8; }

  std::minstd_rand random_;
  uint32_t block_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  shieldsmith::RegisterSimulator<Courier>("courier", {.actions = {"walk", "ride"},
                                                      .spec = "G !flat",
                                                      .max_steps = 20,
                                                      .has_goal = true,
                                                      .is_markov = true});
  return shieldsmith::RunCommandLine(argc, argv);
}

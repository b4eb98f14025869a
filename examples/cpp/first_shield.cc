// Learns a model from a trace file, and prints a shield for it.
#include <shieldsmith.h>

#include <iostream>

int main(int argc, char** argv) try {
  using namespace shieldsmith;
  const Traces traces = ParseTraces(TextFile::Read(argc > 1 ? argv[1] : "-"), ModelType::kMdp);
  const Mdp model = LearnMdp(traces);

  ShieldOptions options;
  options.spec = "G !pit";
  options.horizon = 1;
  std::cout << FormatShield(Synthesize(model, options), ShieldFormat::kJson);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

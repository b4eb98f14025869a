#include "engine/models/shield_model.h"

namespace shieldsmith {

std::unique_ptr<ShieldModel> MakeLearningModel(const ArmSettings& settings,
                                               const Vocabulary& vocabulary, const Monitor& monitor,
                                               uint64_t patience) {
  if (settings.model == ModelKind::kLayered) return MakeLayeredModel(vocabulary, monitor, patience);
  const AlergiaVariant variant =
      settings.model == ModelKind::kIoAlergia2022 ? AlergiaVariant::k2022 : AlergiaVariant::kFast;
  // Runs keep the threads busy, so tests need not.
  return MakeAlergiaModel(vocabulary, monitor, {settings.alergia_eps, variant, false});
}

}  // namespace shieldsmith

#pragma once

namespace shieldsmith::kernels {

// The processor time of the calling thread, plus what other threads have worked for it.
double CpuSeconds();

// Adds time that other threads have worked for the calling one.
void CreditCpuSeconds(double seconds);

}  // namespace shieldsmith::kernels

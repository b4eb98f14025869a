# Back ends agree bit for bit only if no compiler fuses a multiplication with an addition.
set(flags -ffp-contract=off -fno-semantic-interposition -Wall -Wextra)
if(SHIELDSMITH_WERROR)
  list(APPEND flags -Werror)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  list(APPEND flags -Wno-restrict) # false alarms inside std::string: GCC bug 105651
endif()
# Skylake and its kin cache no jump that crosses a 32-byte line, which slows the learner's loops.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-Wa,-mbranches-within-32B-boundaries SHIELDSMITH_CAN_ALIGN_JUMPS)
if(SHIELDSMITH_CAN_ALIGN_JUMPS)
  list(APPEND flags -Wa,-mbranches-within-32B-boundaries)
endif()
if(SHIELDSMITH_SANITIZE)
  list(APPEND flags -fsanitize=${SHIELDSMITH_SANITIZE} -fno-sanitize-recover=all
       -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${SHIELDSMITH_SANITIZE})
endif()
if(SHIELDSMITH_FUZZERS)
  list(APPEND flags -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp) # which slows tests
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${flags}>")

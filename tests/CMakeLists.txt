if(SHIELDSMITH_TESTS)
  find_package(GTest REQUIRED)
  include(GoogleTest)
  file(GLOB test_sources CONFIGURE_DEPENDS kernels/*.cc engine/*.cc experiments/*.cc)
  add_executable(shieldsmith_tests ${test_sources})
  target_link_libraries(shieldsmith_tests PRIVATE shieldsmith GTest::gtest_main hwy::hwy fmt::fmt
                                                  ZLIB::ZLIB Eigen3::Eigen)
  target_compile_definitions(shieldsmith_tests PRIVATE
    SHIELDSMITH_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_compile_options(shieldsmith_tests PRIVATE -O0) # the time goes into the library
  gtest_discover_tests(shieldsmith_tests DISCOVERY_TIMEOUT 60)
endif()

if(SHIELDSMITH_FUZZERS)
  add_executable(fuzz_parsers fuzz/fuzz_parsers.cc)
  target_link_libraries(fuzz_parsers PRIVATE shieldsmith)
  target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
  foreach(parser world table traces log dot prism drn explicit formula properties)
    set(found "${CMAKE_CURRENT_BINARY_DIR}/corpus/${parser}")
    file(MAKE_DIRECTORY "${found}")
    add_test(NAME fuzz_${parser}
             COMMAND fuzz_parsers -seed=1 -runs=4000 -max_len=600
                     "${found}" "${CMAKE_CURRENT_SOURCE_DIR}/fuzz/corpus/${parser}")
    set_tests_properties(fuzz_${parser} PROPERTIES ENVIRONMENT PARSER=${parser})
  endforeach()
endif()

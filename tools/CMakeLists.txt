file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cc)
if(SHIELDSMITH_MPI)
  list(FILTER cli_sources EXCLUDE REGEX "/cluster_alone\\.cc$")
else()
  list(FILTER cli_sources EXCLUDE REGEX "/cluster_mpi\\.cc$")
endif()
# On their own, so that all builds share the other objects through the compiler's cache.
set_source_files_properties(cli/cluster_alone.cc cli/cluster_mpi.cc PROPERTIES
                            SKIP_UNITY_BUILD_INCLUSION ON)
add_library(shieldsmith_command_line STATIC ${cli_sources})
target_compile_options(shieldsmith_command_line PRIVATE -O1) # it only reads flags and prints
add_library(shieldsmith::command_line ALIAS shieldsmith_command_line)
set_target_properties(shieldsmith_command_line PROPERTIES EXPORT_NAME command_line)
target_link_libraries(shieldsmith_command_line PUBLIC shieldsmith
                      PRIVATE $<BUILD_INTERFACE:CLI11::CLI11> fmt::fmt)

if(SHIELDSMITH_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  set_source_files_properties(cli/cluster_mpi.cc PROPERTIES
    INCLUDE_DIRECTORIES "${MPI_CXX_INCLUDE_DIRS}" COMPILE_DEFINITIONS "${MPI_CXX_COMPILE_DEFINITIONS}")
  target_link_libraries(shieldsmith_command_line PRIVATE ${MPI_CXX_LIBRARIES})
endif()

add_executable(shieldsmith_cli main.cc)
set_target_properties(shieldsmith_cli PROPERTIES OUTPUT_NAME shieldsmith)
target_link_libraries(shieldsmith_cli PRIVATE shieldsmith_command_line)

if(SHIELDSMITH_PYTHON)
  add_subdirectory(python)
endif()

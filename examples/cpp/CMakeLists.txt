cmake_minimum_required(VERSION 3.22)
project(first_shield LANGUAGES CXX)

find_package(shieldsmith REQUIRED)
add_executable(first_shield first_shield.cc)
target_link_libraries(first_shield PRIVATE shieldsmith::shieldsmith)

add_executable(own_method own_method.cc)
target_link_libraries(own_method PRIVATE shieldsmith::command_line)

add_executable(own_world own_world.cc)
target_link_libraries(own_world PRIVATE shieldsmith::command_line)

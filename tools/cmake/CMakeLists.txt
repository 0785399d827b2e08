# libpark for add_subdirectory and FetchContent, as the target park::park. The version and the lists
# of sources are read from meson's files, which need no meson.
cmake_minimum_required(VERSION 3.19)

get_filename_component(root "${CMAKE_CURRENT_LIST_DIR}/../.." ABSOLUTE)

# Sets `variable` to what the first group of `pattern` matches in a folder's meson.build.
function(park_read variable folder pattern)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${folder}/meson.build")
  file(READ "${folder}/meson.build" text)
  if(NOT text MATCHES "${pattern}")
    message(FATAL_ERROR "${folder}/meson.build has nothing that matches ${pattern}")
  endif()
  set(${variable} "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()

function(park_add_sources folder name)
  park_read(names "${root}/${folder}" "\n${name}_sources = files\\(([^)]*)\\)")
  string(REGEX MATCHALL "[^' ,\r\n]+" names "${names}")
  list(TRANSFORM names PREPEND "${root}/${folder}/")
  target_sources(park PRIVATE ${names})
endfunction()

park_read(version "${root}" " version: '([^']+)'")
project(park VERSION ${version} LANGUAGES C)

if(NOT CMAKE_C_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
  message(FATAL_ERROR "libpark needs gcc or clang, and this is ${CMAKE_C_COMPILER_ID}. "
    "With Visual Studio, choose clang-cl: cmake -T ClangCL")
endif()

set(PARK_BACKEND auto CACHE STRING "How threads sleep: auto, or posix in place of the native call")
option(PARK_SPIN "Spin briefly before sleeping" ON)
option(PARK_CHEAP_UNLOCK "On x86-64, unlock a park_mutex without a locked instruction" ON)
option(PARK_VALGRIND "Tell Helgrind and DRD what the locks mean" OFF)

if(WIN32)
  set(backends windows)
elseif(APPLE)
  set(backends darwin posix)
elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(backends futex posix)
elseif(CMAKE_SYSTEM_NAME MATCHES "^(FreeBSD|OpenBSD)$")
  set(backends bsd posix)
else()
  set(backends posix)
endif()
if(PARK_BACKEND STREQUAL "auto")
  list(GET backends 0 backend)
elseif(PARK_BACKEND IN_LIST backends)
  set(backend ${PARK_BACKEND})
else()
  list(JOIN backends ", " backends)
  message(FATAL_ERROR "PARK_BACKEND is ${PARK_BACKEND}; on ${CMAKE_SYSTEM_NAME}, choose from: "
    "auto, ${backends}")
endif()

add_library(park)
add_library(park::park ALIAS park)
park_add_sources(lib park_core)
park_add_sources(lib park_export)
park_add_sources(backends every_backend)
park_add_sources(backends ${backend})

set_target_properties(park PROPERTIES
  C_STANDARD 11
  C_VISIBILITY_PRESET hidden
  DEFINE_SYMBOL PARK_BUILDING_DLL
  POSITION_INDEPENDENT_CODE ON
  UNITY_BUILD OFF
  VERSION ${version}
  SOVERSION 0)
target_include_directories(park PUBLIC "${root}/include" PRIVATE "${root}/lib" "${root}/backends")
target_compile_definitions(park PRIVATE
  PARK_VERSION="${version}"
  PARK_BACKEND_NAME="${backend}"
  PARK_SPIN=$<BOOL:${PARK_SPIN}>
  PARK_CHEAP_UNLOCK=$<AND:$<BOOL:${PARK_CHEAP_UNLOCK}>,$<NOT:$<STREQUAL:${backend},posix>>>)

if(PARK_VALGRIND)
  target_compile_definitions(park PRIVATE PARK_ATOMIC_HEADER="unix/valgrind.h"
    INTERFACE PARK_NO_INLINE)
endif()

# Where the project's flags instrument libpark too, the sanitizer judges its real atomic operations.
if(CMAKE_C_FLAGS MATCHES "-fsanitize=thread")
  target_compile_definitions(park PRIVATE PARK_NO_TSAN_ANNOTATIONS)
endif()

if(WIN32)
  target_link_libraries(park PUBLIC synchronization)
  if(BUILD_SHARED_LIBS AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
    # Or its thread-local variables would need the compiler's DLL.
    target_link_options(park PRIVATE -static-libgcc)
  endif()
else()
  find_package(Threads REQUIRED)
  target_link_libraries(park PUBLIC Threads::Threads)
endif()

include(CheckCSourceCompiles)
file(READ "${CMAKE_CURRENT_LIST_DIR}/atomics.c" probe)
check_c_source_compiles("${probe}" PARK_HAS_WIDE_ATOMICS)
if(NOT PARK_HAS_WIDE_ATOMICS)
  target_link_libraries(park PUBLIC atomic)
endif()

# Threads keep pointers into the library, and its fork handler stays registered.
if(BUILD_SHARED_LIBS AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  target_link_options(park PRIVATE "LINKER:--version-script=${root}/lib/libpark.map"
    LINKER:-z,nodelete LINKER:-z,now)
endif()

/* A FAST function has all that it calls inlined, but for what is SELDOM needed. On x86-64 it also needs AVX2. */
#ifndef CAPEDGE_VECTORS_H
#define CAPEDGE_VECTORS_H

#include "capedge_network_avx2.h"

#if defined(CAPEDGE_AVX2)
#define FAST __attribute__((flatten, target("avx2")))
#define SELDOM __attribute__((noinline))
#define CAN_RUN_FAST __builtin_cpu_supports("avx2")
#elif defined(__GNUC__)
#define FAST __attribute__((flatten))
#define SELDOM __attribute__((noinline))
#define CAN_RUN_FAST 1
#else
#define FAST
#define SELDOM
#define CAN_RUN_FAST 1
#endif

#endif

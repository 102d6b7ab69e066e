@ Stands in for a board's start-up code, under qemu-arm: a stack that can be measured, and two Linux calls.
    .syntax unified
    .thumb

    .global _start
    .thumb_func
_start:
    ldr r0, =board_stack + 16384
    mov sp, r0
    bl main
    movs r7, #1         @ exit
    svc #0

    .global board_write
    .thumb_func
board_write:
    push {r7, lr}
    movs r7, #4         @ write
    svc #0
    pop {r7, pc}

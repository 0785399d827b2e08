/* The addresses are those of machine/layout.h. */
KERNEL_BASE = 0xffffffff80000000;

ENTRY(multiboot_entry)

PHDRS {
    text PT_LOAD FLAGS(5);
    rodata PT_LOAD FLAGS(4);
    data PT_LOAD FLAGS(6);
    note PT_NOTE FLAGS(4);
}

SECTIONS {
    . = KERNEL_BASE + 1M;
    image_text = .;
    .text : AT(ADDR(.text) - KERNEL_BASE) { KEEP(*(.multiboot)) *(.text .text.*) } :text

    . = ALIGN(4K);
    image_rodata = .;
    .note.pvh : { KEEP(*(.note.pvh)) } :rodata :note
    .rodata : { *(.rodata .rodata.*) } :rodata

    . = ALIGN(4K);
    image_data = .;
    .data : { *(.data .data.*) } :data
    .bss : {
        image_bss = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4K);
    } :data
    image_end = .;

    /DISCARD/ : { *(.eh_frame .note.*) }
}

ASSERT(image_end <= KERNEL_BASE + 2M, "the kernel must end where the page allocator's memory starts")

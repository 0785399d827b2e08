/* The layout of a guest program: code, constants and data, on pages of their own. */
ENTRY(_start)
EXTERN(_start)
EXTERN(park_debug_layout) /* capos-boot reads it to say what each thread waits for */

PHDRS {
    code PT_LOAD FLAGS(5);
    constants PT_LOAD FLAGS(4);
    data PT_LOAD FLAGS(6);
    tls PT_TLS;
}

SECTIONS {
    . = 0x400000;
    .text : { *(.text .text.*) } :code

    . = ALIGN(4096);
    .rodata : { *(.rodata .rodata.*) *(.data.rel.ro .data.rel.ro.*) } :constants
    .gcc_except_table : { *(.gcc_except_table .gcc_except_table.*) }
    .eh_frame : {
        capos_frame_tables = .;
        KEEP(*(.eh_frame))
        LONG(0)
    }
    .init_array : {
        __init_array_start = .;
        KEEP(*(.preinit_array))
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*)))
        KEEP(*(.init_array))
        __init_array_end = .;
    }
    .fini_array : {
        __fini_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*)))
        KEEP(*(.fini_array))
        __fini_array_end = .;
    }

    /* The first thread's storage is the TLS segment itself, and its control block comes straight
     * after, where the kernel points FS. So a process needs no capability to start. */
    . = ALIGN(4096);
    .tdata : {
        capos_tls_start = .;
        KEEP(*(.tdata .tdata.*))
        capos_tls_data_end = .;
    } :data :tls
    .tbss : {
        KEEP(*(.tbss .tbss.* .tcommon))
        . = ALIGN(MAX(64, MAX(ALIGNOF(.tdata), ALIGNOF(.tbss))));
    } :data :tls
    .first_thread ADDR(.tbss) + SIZEOF(.tbss) : {
        KEEP(*(.capos.first_thread))
    } :data
    .data : { *(.got .got.plt) *(.data .data.*) }
    .bss : {
        *(.bss .bss.* COMMON)
        /* The initial values, which start-up saves for later threads. */
        capos_tls_template = .;
        . += SIZEOF(.tdata);
    }
    ASSERT(MAX(ALIGNOF(.tdata), ALIGNOF(.tbss)) <= 4096,
           "a thread-local variable is aligned to more than a page")

    /DISCARD/ : { *(.note.*) }
}

;; lists.scm THREADS ROUNDS: each thread builds short lists, which keeps the collector busy, and
;; adds their lengths under one mutex. Prints the total.
(use-modules (ice-9 threads))

(define threads (string->number (cadr (command-line))))
(define rounds (string->number (caddr (command-line))))
(define total-lock (make-mutex))
(define total 0)

(define (work)
  (let next ((round 0))
    (when (< round rounds)
      (let ((numbers (iota 40)))
        (with-mutex total-lock
          (set! total (+ total (length numbers)))))
      (next (+ round 1)))))

(for-each join-thread (map (lambda (_) (call-with-new-thread work)) (iota threads)))
(display total)
(newline)

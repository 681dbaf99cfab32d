import subprocess
import sys

import pytest
import torch
from torch.autograd import gradcheck

import dpdsl

EXACT = {"engine": "reference"}


def normal(*shape, dtype=torch.float64):
    return torch.randn(shape, dtype=dtype, generator=torch.Generator().manual_seed(0)).requires_grad_()


def test_gradcheck_of_a_padded_batch_and_a_param():
    total, lengths = dpdsl.similarity_local.to_torch(temperature=0.7), [(3, 4), (2, 1)]
    grids, gap = normal(2, 3, 4), torch.tensor(-1.5, dtype=torch.float64, requires_grad=True)
    assert gradcheck(lambda s, gap: total(s, lengths=lengths, gap_open=gap), (grids, gap))
    alone = dpdsl.similarity_local.total(grids.detach()[1, :2, :1], temperature=0.7)
    assert total(grids, lengths=torch.tensor(lengths))[1].item() == pytest.approx(alone)
    assert torch.equal(total([grids[0], grids[1, :2, :1]]), total(grids, lengths=lengths))


def test_gradcheck_of_series_a_matrix_and_the_best_path():
    soft = dpdsl.soft_dtw.to_torch(**EXACT)
    assert gradcheck(lambda x, y, t: soft(x, y, temperature=t.exp()), (normal(3), normal(2), normal()))
    total = dpdsl.needleman_wunsch.to_torch(**EXACT)
    assert gradcheck(lambda matrix: total("ACC", "CA", matrix=(matrix, "AC")), (normal(2, 2),))
    assert gradcheck(
        lambda match: total(["ACC", "A"], ["CA", "A"], lengths=[(3, 2), (1, 1)], match=match), (normal(1),)
    )
    assert gradcheck(dpdsl.similarity_global.to_torch(None, **EXACT), (normal(2, 3),))


@pytest.mark.usefixtures("no_interpreting")
def test_ctc_gives_the_numbers_of_pytorch():
    logits, labels, lengths = (
        normal(3, 40, 5),
        torch.tensor([[1, 1, 4, 2]] * 3),
        torch.tensor([(40, 4), (9, 2), (5, 0)]),
    )
    found = dpdsl.ctc.to_torch()(logits.log_softmax(2), labels, lengths=lengths)
    expected = torch.nn.functional.ctc_loss(logits.log_softmax(2).transpose(0, 1), labels, *lengths.T, reduction="none")
    assert torch.allclose(found, expected)
    assert torch.allclose(*(torch.autograd.grad(loss @ normal(3), logits)[0] for loss in (found, expected)))


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_the_result_has_the_inputs_type(dtype):
    grid = normal(2, 3, dtype=dtype)
    found = dpdsl.similarity_global.to_torch(**EXACT)(grid.T)
    found.backward()
    assert (found.dtype, found.shape, grid.grad.dtype) == (dtype, (), dtype)


def test_a_second_derivative_is_an_error():
    grid = normal(2, 3)
    (slopes,) = torch.autograd.grad(dpdsl.similarity_global.to_torch(**EXACT)(grid), grid, create_graph=True)
    with pytest.raises(dpdsl.Unsupported, match="no second derivative"):
        (slopes.square().sum() + grid.sum()).backward()


def test_wrong_calls_are_named():
    total = dpdsl.similarity_global.to_torch(**EXACT)
    with pytest.raises(dpdsl.InputError, match=r"item 2 \(index 1\): 's' is too small for lengths \[4, 1\]"):
        total(normal(2, 3, 3), lengths=[(1, 1), (4, 1)])
    with pytest.raises(dpdsl.InputError, match="row 1, column 1 has nan"):
        total(normal(2, 2) * torch.nan)
    with pytest.raises(dpdsl.InputError, match="'gap_growth' has no gradient"):
        dpdsl.general_gap.to_torch()("A", "A", gap_growth=normal())
    with pytest.raises(dpdsl.NoAlignment, match="item 1"):
        dpdsl.ctc.to_torch(**EXACT)(normal(1, 1, 3), [[1, 2]])


def test_pytorch_is_an_extra():
    code = (
        "import sys, dpdsl; dpdsl.ctc.score([[0]], []); assert 'torch' not in sys.modules; sys.modules['torch'] = None"
    )
    result = subprocess.run([sys.executable, "-c", f"{code}; dpdsl.ctc.to_torch()"], capture_output=True, text=True)
    assert "Unsupported: to_torch needs PyTorch: pip install 'dpdsl[torch]'" in result.stderr
